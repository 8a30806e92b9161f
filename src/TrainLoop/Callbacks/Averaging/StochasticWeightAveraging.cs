using TorchSharp.Modules;

namespace TrainLoop.Callbacks;

/// <summary>
/// The plain mean of the weights at the ends of the run's last epochs, which by default the model gets when training is over.
/// Before the mean is used, one pass over the training set measures its batch-norm statistics. The learning rate is left to the schedule.
/// </summary>
/// <param name="start">Averaging begins once more than this share of the run is done.</param>
public sealed class StochasticWeightAveraging(double start = 0.75) : WeightAveraging("swa", Every.Epochs(), validate: false, FinalWeights.LastAverage)
{
    private readonly double _start = Require.Fraction(start);

    // Layers that do not measure during training are frozen, and keep their statistics.
    private long[] _inEvalMode = [];
    private bool _isStale;

    /// <inheritdoc/>
    public override void Reset()
    {
        base.Reset();
        (_inEvalMode, _isStale) = ([], false);
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        base.SaveState(state);
        state.SetInt64s("in_eval_mode", _inEvalMode);
        state.Set("stale", _isStale);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state)
    {
        base.LoadState(state);
        (_inEvalMode, _isStale) = (state.GetInt64s("in_eval_mode"), state.GetBoolean("stale"));
    }

    private protected override bool TakeIn(IRunContext run)
    {
        // The fraction lags behind when steps are skipped or the stream's length is unknown.
        double epochsDone = Every.Unit == ScheduleUnit.Epoch && run.Config.TotalEpochs is { } epochs ? (run.Epoch + 1.0) / epochs : 0;
        if (Math.Max(run.Progress.Fraction, epochsDone) <= _start)
            return false;
        Average.Approach(run.Model, 1.0 / (Updates + 1));
        (_inEvalMode, _isStale) = (run.Model.ModulesInEvalMode(), true);
        return true;
    }

    private protected override void Complete(IRunContext run)
    {
        if (!_isStale)
            return;
        BatchNorm[] layers = [.. run.Model.Tree().Where((_, index) => !_inEvalMode.Contains(index)).Select(entry => entry.Module)
            .OfType<BatchNorm>().Where(layer => layer.track_running_stats).Distinct()];
        if (layers.Length > 0)
        {
            BatchNormStatistics.Measure(run, layers);
            HashSet<nint> measured = [.. layers.SelectMany(layer => new[] { layer.running_mean!.Identity(), layer.running_var!.Identity() })];
            Average.Visit(run.Model, (shadow, live) => shadow.copy_(measured.Contains(live.Identity()) ? live : shadow));
        }

        _isStale = false;
    }
}
