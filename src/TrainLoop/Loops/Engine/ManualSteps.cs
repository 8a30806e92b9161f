namespace TrainLoop;

/// <summary>Steps on batches that the caller brings one at a time. A step stays open between calls until it has all of them.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The open step is disposed when it closes or fails.")]
internal sealed class ManualSteps<TBatch>
    where TBatch : class, IMiniBatch
{
    private static readonly PassOptions<TBatch> Quiet = new() { Quiet = true };

    private readonly TrainLoop<TBatch> _loop;
    private readonly PhaseState<TBatch> _phase;
    private readonly RunConfig _config;
    private TrainingStep<TBatch>? _open;

    public ManualSteps(TrainLoop<TBatch> loop)
    {
        SettingsCheck.Steps(loop);
        loop.Place();
        RankCheck.Join(loop);
        (_loop, _config) = (loop, loop.Describe());
        _phase = new(Phase.Train, Split.Train, new Audience<TBatch>(loop.Pipeline)) { Tally = new(loop.Metrics) };
    }

    public StepResult Step(TBatch batch, bool isLast) => InContext(scope =>
    {
        _loop.Reseed(RandomPurpose.Step);
        if (_open is null)
        {
            _loop.Model.PrepareOptimizer().ClearGradients();
            if (!_loop.Model.Model.training)
                _loop.Model.Model.train();
            // The later batches' items are never known in advance here. Stages of the user's may count on a single backward pass.
            bool separatesLosses = _loop.Accumulate > 1 && (_loop.SeparateLossGradients || _loop.Stages.AreStandard);
            _open = new TrainingStep<TBatch>(_loop, new LossSet<TBatch>([.. _loop.Losses], _loop.Stages), separatesLosses);
            _open.Start();
        }

        TensorMembers.Replace(batch, TensorMemory.Aligned);
        isLast |= _open.Batches + 1 >= _loop.Accumulate;
        _open.Accumulate(batch, countsInEpoch: false, isOpenEnded: !isLast);
        StepResult result = isLast || _phase.IsEnded ? Close() : _phase.Result!;
        foreach (IMiniBatch kept in new[] { batch, result.Batch! })
            TensorMembers.Map(kept, scope.MoveToOuter);
        // There is no result to carry the reason, and carrying on in silence would defeat the callback.
        return _loop.Context.StopReason is { } reason ? throw new StopTrainingException(reason) : result;
    });

    /// <summary>Makes the update for the batches that have been accumulated.</summary>
    public void Finish()
    {
        if (_open is not null)
            InContext(_ => Close());
    }

    private StepResult Close()
    {
        using TrainingStep<TBatch> step = _open!;
        _open = null;
        return step.Finish();
    }

    private StepResult InContext(Func<DisposeScope, StepResult> action)
    {
        using IDisposable running = _loop.Context.Begin(Quiet, CancellationToken.None, _config), phase = _loop.Context.Enter(_phase), gradients = enable_grad();
        using DisposeScope scope = NewDisposeScope();
        _phase.IsEnded = false;
        try
        {
            return action(scope);
        }
        catch
        {
            _open?.Dispose();
            _open = null;
            throw;
        }
    }
}
