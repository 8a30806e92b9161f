namespace TrainLoop;

/// <summary>The exponential of a mean. The mean of each batch's exponential would depend on the batch size.</summary>
internal sealed class Exponential<TBatch>(IMiniBatchMetric<TBatch> mean) : IMetric<TBatch>, IMovable
    where TBatch : class, IMiniBatch
{
    public bool HigherIsBetter => mean.HigherIsBetter;

    public IDatasetMetric<TBatch> Start() => new Running(mean.Start());

    public void MoveTo(Device device) => Devices.MoveCompanion(mean, device);

    private sealed class Running(IDatasetMetric<TBatch> total) : IDatasetMetric<TBatch>
    {
        public void Update(TBatch batch) => total.Update(batch);

        public double Compute() => Math.Exp(total.Compute());

        public void SaveState(StateBag state) => total.SaveState(state);

        public void Merge(StateBag state) => total.Merge(state);
    }
}
