using System.Security.Cryptography;

namespace TrainLoop;

/// <summary>Predictions and losses that someone asks for, kept per split for as long as the model stays the same.</summary>
internal sealed class OnDemand<TBatch>(LoopBase<TBatch> host)
    where TBatch : class, IMiniBatch
{
    private readonly Dictionary<Split, (PredictOptions Options, Predictions Value)> _predictions = [];
    private readonly Dictionary<Split, IReadOnlyDictionary<string, double>> _losses = [];
    private (string, double)[] _lossWeights = [];
    private string? _fingerprint;

    public Predictions Predict(Split split, PredictOptions options)
    {
        EvalLoop<TBatch> loop = host.LoopFor(split);
        if (options.RaiseBatchEvents)
            return Collect(loop, split, options);
        ForgetIfChanged();
        PredictOptions key = options with { Force = false };
        if (options.Force || !_predictions.TryGetValue(split, out (PredictOptions Options, Predictions Value) kept) || kept.Options != key)
        {
            Predictions fresh = Collect(loop, split, options);
            foreach (Tensor tensor in fresh.Tensors.Values)
                tensor.DetachFromDisposeScope();
            _predictions.GetValueOrDefault(split).Value?.Dispose();
            _predictions[split] = kept = (key, fresh);
        }

        return kept.Value.Copy();
    }

    public IReadOnlyDictionary<string, double> EvaluateLoss(Split split, bool force)
    {
        EvalLoop<TBatch> loop = host.LoopFor(split);
        ForgetIfChanged();
        (string, double)[] weights = [.. host.EvaluationLosses.Weights];
        if (!weights.SequenceEqual(_lossWeights))
            _losses.Clear();
        _lossWeights = weights;
        return !force && _losses.TryGetValue(split, out IReadOnlyDictionary<string, double>? kept) ? kept : _losses[split] = EvaluateLoss(loop, split);
    }

    public IReadOnlyDictionary<string, double> EvaluateLoss(EvalLoop<TBatch> loop, Split split)
    {
        if (host.EvaluationLosses.Count == 0)
            throw new InvalidOperationException("There is no loss to evaluate. Add one that is not TrainingOnly to the training loop's Losses.");
        var evaluation = new Evaluation<TBatch>(host.Context, loop, Phase.Predict, split) { Losses = host.EvaluationLosses.ReplacedBy(loop.Metrics) };
        Run(loop, evaluation);
        return evaluation.Values;
    }

    public IReadOnlyDictionary<string, double> Evaluate(Split split, ICallback<TBatch>[] listeners)
    {
        EvalLoop<TBatch> loop = host.LoopFor(split);
        var evaluation = new Evaluation<TBatch>(host.Context, loop, Phase.Predict, split, withMetrics: true)
        {
            Losses = host.EvaluationLosses.ReplacedBy(loop.Metrics),
            Listeners = listeners,
            Sampler = split == Split.Train ? IndexSampler.Shuffled : IndexSampler.InOrder,
        };
        Run(loop, evaluation);
        return evaluation.Values;
    }

    private Predictions Collect(EvalLoop<TBatch> loop, Split split, PredictOptions options)
    {
        using var collector = new Collector(options);
        Run(loop, new Evaluation<TBatch>(host.Context, loop, Phase.Predict, split) { Collector = collector });
        return collector.Join(host.Model.World, loop.Dataset.IdOf);
    }

    private void Run(EvalLoop<TBatch> loop, Evaluation<TBatch> evaluation)
    {
        RunContext<TBatch> run = host.Context;
        if (run.Phase == Phase.Predict)
            throw new InvalidOperationException("A callback asked for predictions or losses during such a pass, which would never end. Return early when run.Phase is Phase.Predict.");
        run.World.Watched(() =>
        {
            SettingsCheck.Evaluation(loop);
            host.Place();
            JoinRanks();
            using IDisposable? running = run.IsRunning ? null : run.Begin(new(), CancellationToken.None);
            evaluation.Run();
            return evaluation;
        }, () => run.IsCancelledHere);
    }

    // Between runs, rank 0 alone may have loaded other weights.
    private void JoinRanks()
    {
        if (host.Context.IsRunning)
            host.Model.World.CopyBuffersFromMain(host.Model.Model);
        else
            host.Model.World.CopyModelFromMain(host.Model.Model);
    }

    // The weights themselves are compared, since a user can load or change them without telling us.
    private void ForgetIfChanged()
    {
        host.Model.Place();
        JoinRanks();
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach ((_, Tensor tensor) in host.Model.Model.Tensors())
            tensor.ReadBytes(hash.AppendData);
        string now = Invariant($"{host.Model.Progress.Iteration} {host.Model.Device} {host.Model.World.Size} {Convert.ToHexString(hash.GetCurrentHash())}");
        if (_fingerprint is null)
            host.Model.Disposing += Forget;
        else if (_fingerprint != now)
            Forget();
        _fingerprint = now;
    }

    private void Forget()
    {
        foreach ((_, Predictions predictions) in _predictions.Values)
            predictions.Dispose();
        _predictions.Clear();
        _losses.Clear();
    }
}
