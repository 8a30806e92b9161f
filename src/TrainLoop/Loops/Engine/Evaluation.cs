using System.Diagnostics;

namespace TrainLoop;

/// <summary>One pass of an evaluation loop, inside the context of whichever loop is running.</summary>
internal sealed class Evaluation<TBatch>(RunContext<TBatch> run, EvalLoop<TBatch> loop, Phase phase, Split split, bool withMetrics = false)
    where TBatch : class, IMiniBatch
{
    private Tally<TBatch> _tally = new(phase == Phase.Predict && !withMetrics ? [] : loop.Metrics);
    private IReadOnlyDictionary<string, double>? _values;

    public LossSet<TBatch> Losses { get; init; } = LossSet<TBatch>.None;

    public PassOptions<TBatch> Options { get; init; } = new();

    /// <summary>None inside training: a run that was resumed from the middle of an evaluation would repeat its events.</summary>
    public CancellationToken CancellationToken { get; init; }

    public ISampler Sampler { get; init; } = IndexSampler.InOrder;

    /// <summary>What the values' names in the history start with.</summary>
    public string Prefix { get; init; } = split == Split.Train ? Splits.TrainEvalPrefix : split.Prefix();

    public Collector? Collector { get; init; }

    public ICallback<TBatch>[] Listeners { get; init; } = [];

    public IReadOnlyDictionary<string, double> Values => _values ??= _tally.Values();

    public bool IsCutShort { get; private set; }

    public void Run()
    {
        var source = new DataSource<TBatch>(Options.Dataset ?? loop.Dataset, Sampler, loop.BatchSize) { Seed = loop.Seed, Workers = loop.Workers, World = run.World };
        var audience = new Audience<TBatch>(run.Pipeline, loop.Context == run ? null : loop.Pipeline, Collector is null ? Listeners : [.. Listeners, Collector]);
        var state = new PhaseState<TBatch>(phase, split, audience) { Tally = _tally, BatchCount = new[] { source.BatchCount, Options.MaxBatches }.Min() };
        using IDisposable entered = run.Enter(state), mode = run.Model.InMode(training: false), noGradients = no_grad(), random = TorchRandom.Borrow();

        run.Fire(LoopEvent.EvalStart);
        run.World.CopyBuffersFromMain(run.Model);
        using (var reader = new BatchReader<TBatch>(source, CancellationToken))
        using (reader.Begin(default, run.Epoch, Options.MaxBatches))
        {
            for (; !state.IsEnded; state.BatchIndex++)
            {
                Interrupted.ThrowIfRequested(CancellationToken);
                using DisposeScope scope = NewDisposeScope();
                TorchRandom.Reseed(SeededRandom.OfRank(SeededRandom.Key(loop.Seed, RandomPurpose.Evaluation, state.BatchIndex), run.World.Rank), run.Device);
                if (reader.Read(1, scope) is not [var loaded])
                    break;
                run.ShareBatch(() => Evaluate(loaded.Batch, state));
            }

            IsCutShort = !reader.IsAtEnd;
        }

        state.Tally = _tally = _tally.Over(run.World);
        if (phase != Phase.Predict)
            run.History.Record(Prefix, Values);
        run.Fire(LoopEvent.EvalEnd, IsCutShort);
    }

    private void Evaluate(TBatch? batch, PhaseState<TBatch> state)
    {
        if (batch is null)
            return;
        if (loop.BreakOnBatch && state.BatchIndex == 0)
            BreakOn(batch);
        BatchScore score = run.Score(batch, Losses);
        if (!state.SkipsRestOfBatch && Collector?.Options.RaiseBatchEvents == true)
            run.Fire(LoopEvent.BatchPredicted);
        bool isSkipped = state.SkipsRestOfBatch;
        if (!isSkipped)
            _tally.Add(state.Batch!, score);
        run.Fire(LoopEvent.EvalBatchEnd, isSkipped);
        state.ForgetBatch();
    }

    private static void BreakOn(TBatch batch)
    {
        IEnumerable<string> members = TensorMembers.Of(batch).Select(member => Invariant($"{member.Name} {member.Tensor.dtype} {member.Tensor.shape}"));
        Console.Error.WriteLine(Invariant($"{NameOf(batch.GetType())} of {batch.Count} samples: {string.Join(", ", members)}"));
        if (Debugger.IsAttached)
            Debugger.Break();
    }
}
