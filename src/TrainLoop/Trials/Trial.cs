namespace TrainLoop;

/// <summary>Notes all that a short run on a copy of a loop could change, and puts it back when disposed.</summary>
internal sealed class Trial<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly TrainLoop<TBatch> _loop;
    private readonly ModelState<TBatch> _model;
    private readonly (Tensor Parameter, bool Learns)[] _parameters;
    private readonly List<(IStateful Part, StateBag? State)> _parts = [];
    private readonly double _regularizerWeight;
    private readonly (IWeighted Loss, double Weight)[] _weights;
    private readonly bool _hadOptimizer;

    /// <param name="loop">The loop.</param>
    /// <param name="takesPart">Chooses the callbacks that the copy has.</param>
    public Trial(TrainLoop<TBatch> loop, Func<ICallback<TBatch>, bool> takesPart)
    {
        if (loop.Context.IsRunning)
            throw new InvalidOperationException("The loop is running. Make the trial before the run, not from a callback.");
        loop.Place();
        (_loop, _hadOptimizer, _regularizerWeight) = (loop, loop.Model.Slot.Existing is not null, loop.Model.RegularizerWeight);
        Callbacks = [.. loop.Callbacks.Where(takesPart)];
        _model = ModelState<TBatch>.InMemory(loop.Model);
        _parameters = [.. loop.Model.Model.parameters().Select(parameter => ((Tensor)parameter, parameter.requires_grad))];
        _weights = [.. loop.Losses.Values.OfType<IWeighted>().Select(loss => (loss, loss.Weight))];
        foreach ((_, IStateful part) in new RunState<TBatch>(loop).Parts().Where(entry => entry.Part is not ICallback<TBatch> callback || !loop.Callbacks.Contains(callback) || Callbacks.Contains(callback)))
        {
            // A callback that has never started may have nothing to save yet, and the first run resets it anyway.
            StateBag? state = loop.Memory.FirstStart is null && part is IStatefulCallback { ResetOnNewRun: true } ? null : new();
            _parts.Add((part, state));
            if (state is not null)
                part.SaveState(state);
        }

        loop.Model.Progress = new();
    }

    public ICallback<TBatch>[] Callbacks { get; }

    /// <summary>A loop with the same data and losses, and a history of its own.</summary>
    public TrainLoop<TBatch> Copy(IEnumerable<ICallback<TBatch>> callbacks, long? sweepSteps = null, string? checkpointFolder = null)
    {
        var copy = new TrainLoop<TBatch>(_loop.Dataset, _loop.Model, sweepSteps is null && _loop.HasEpochs ? _loop.Epochs : null)
        {
            Steps = sweepSteps ?? _loop.Steps,
            IterationsPerEpoch = _loop.IterationsPerEpoch,
            BatchSize = _loop.BatchSize,
            Accumulate = _loop.Accumulate,
            SeparateLossGradients = _loop.SeparateLossGradients,
            Shuffle = _loop.Shuffle,
            DropLast = _loop.DropLast,
            Sampler = _loop.Sampler,
            Seed = _loop.Seed,
            Workers = _loop.Workers,
            Losses = _loop.Losses,
            Stages = _loop.Stages,
            Metrics = _loop.Metrics,
            Validation = _loop.Validation,
            Test = _loop.Test,
            EvaluateEvery = sweepSteps is not null || _loop.EvaluateEvery == Every.Never ? Every.Never : Every.Epochs(),
            EvaluateLosses = _loop.EvaluateLosses,
            EvaluateTrainingSet = _loop.EvaluateTrainingSet,
            Checkpoints = checkpointFolder is null ? null : new(checkpointFolder),
            DefaultCallbacks = sweepSteps is null ? _loop.DefaultCallbacks & DefaultCallbacks.TerminateOnNaN : DefaultCallbacks.None,
            HandleSignals = false,
            IsTrial = true,
            IgnoresSchedules = sweepSteps is not null,
        };
        copy.Pipeline.Borrow(callbacks);
        return copy;
    }

    public void Dispose()
    {
        using (_model)
            _model.Apply(keepsOptimizerObject: _hadOptimizer);
        _loop.Model.RegularizerWeight = _regularizerWeight;
        Array.ForEach(_parameters, entry => entry.Parameter.requires_grad = entry.Learns);
        Array.ForEach(_weights, entry => entry.Loss.Weight = entry.Weight);
        foreach ((IStateful part, StateBag? state) in _parts)
        {
            using (state)
            {
                if (state is null)
                    ((IStatefulCallback)part).Reset();
                else
                    part.LoadState(state);
            }
        }
    }
}
