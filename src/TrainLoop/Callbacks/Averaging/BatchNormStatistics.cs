using TorchSharp.Modules;

namespace TrainLoop.Callbacks;

/// <summary>Sets layers' running statistics to the mean of those of the training set's batches, each weighted by its samples.</summary>
internal sealed class BatchNormStatistics(BatchNorm[] layers) : Callback
{
    private long _samples;

    public override int Order => int.MaxValue;

    public static void Measure(IRunContext run, BatchNorm[] layers)
    {
        using DisposeScope scope = NewDisposeScope();
        (BatchNorm Layer, double? Momentum, Tensor? Count)[] before = [.. layers.Select(layer => (layer, layer.momentum, layer.num_batches_tracked?.clone()))];
        var listener = new BatchNormStatistics(layers);
        try
        {
            run.Evaluate(Split.Train, listener);
        }
        finally
        {
            foreach ((BatchNorm layer, double? momentum, Tensor? count) in before)
            {
                layer.momentum = momentum;
                layer.num_batches_tracked?.copy_(count!);
            }
        }

        if (run.World.Size > 1)
            listener.JoinRanks(run.World);
    }

    public override void OnEvalStart(IRunContext run) => Array.ForEach(layers, layer => layer.train());

    public override void OnEvalBatchStart(IRunContext run, IMiniBatch batch)
    {
        // One sample may have no variance, and an evaluation keeps the short last batch that training can drop.
        if (batch.Count == 1 && _samples > run.BatchIndex)
        {
            run.SkipBatch();
            return;
        }

        _samples += batch.Count;
        foreach (BatchNorm layer in layers)
            layer.momentum = (double)batch.Count / Math.Max(1, _samples);
    }

    private void JoinRanks(IProcessGroup world)
    {
        double samples = world.Gather<long>([_samples], nameof(BatchNormStatistics)).Sum();
        foreach (Tensor statistic in layers.SelectMany(layer => new[] { layer.running_mean!, layer.running_var! }))
            statistic.copy_(world.Gather(statistic.Times(_samples / samples).unsqueeze(0), nameof(BatchNormStatistics)).sum(dim: 0));
    }
}
