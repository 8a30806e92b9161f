namespace TrainLoop.Tests;

/// <summary>A dataset that throws if it is read before the run has prepared it. It prepares after all other callbacks.</summary>
internal sealed class LateData : Callback, IDataset<SupervisedBatch>
{
    private SupervisedDataset? _data;

    public override int Order => int.MaxValue;

    public long Count => _data!.Count;

    public SupervisedBatch Load(BatchRequest request) => _data!.Load(request);

    public override void OnPreparing(IRunContext run) => _data = Counting(3);
}
