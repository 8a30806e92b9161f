using System.ComponentModel;

namespace TrainLoop;

/// <summary>Short runs that tell something about a loop and are then undone. The model, the optimizer, the history and the disk stay as they were.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Trials
{
    /// <summary>
    /// Trains with a rising learning rate until the loss diverges. There is no validation, and of the callbacks only those take
    /// part that can change batches, losses or gradients: the tiers <see cref="CallbackOrder.ModelInit"/>, <see cref="CallbackOrder.Loss"/>
    /// and <see cref="CallbackOrder.Default"/>.
    /// </summary>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static RateSweep FindLearningRate<TBatch>(this TrainLoop<TBatch> loop, RateSweepOptions? options = null, CancellationToken cancellationToken = default)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(loop);
        options ??= new();
        Require.Positive(options.Steps, nameof(options.Steps));
        if (!(options is { Start: > 0, StopFactor: > 1 } && options.Start < options.End && double.IsFinite(options.End)))
            throw new ArgumentException(Invariant($"The sweep goes from {options.Start} to {options.End} with a StopFactor of {options.StopFactor}. Give a Start above 0, a higher End, and a StopFactor above 1."), nameof(options));

        using var trial = new Trial<TBatch>(loop, callback => IsSafe(callback) && callback is not MonitorCallback && callback.Order is < CallbackOrder.Metrics or (>= CallbackOrder.Default and < CallbackOrder.Scheduler));
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var sweeper = new RateSweeper(options, ending);
        trial.Copy([.. trial.Callbacks, sweeper], sweepSteps: options.Steps + 1L).Run(ending.Token);
        cancellationToken.ThrowIfCancellationRequested();
        return new RateSweep(sweeper.Points, options.Steps);
    }

    /// <summary>
    /// Takes the loop through a few steps, a short validation and test, and a save to a temporary folder. Callbacks that save, log or
    /// send are left out: the tiers <see cref="CallbackOrder.Checkpoint"/>, <see cref="CallbackOrder.Logging"/> and <see cref="CallbackOrder.External"/>.
    /// </summary>
    /// <param name="loop">The loop.</param>
    /// <param name="steps">The steps, and the batches of each evaluation. The first warms up, and is not timed unless it is the only one.</param>
    /// <returns>What is wrong or slow. An error of the run is reported there, not thrown.</returns>
    public static DryRunReport DryRun<TBatch>(this TrainLoop<TBatch> loop, int steps = 5)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(loop);
        return new DryRun<TBatch>(loop, (int)Require.Positive(steps)).Run();
    }

    /// <summary>A callback of some ranks only is one that writes or sends.</summary>
    internal static bool IsSafe<TBatch>(ICallback<TBatch> callback)
        where TBatch : class, IMiniBatch => callback.RunOn == RunOn.AllRanks;

    /// <summary>Ends the sweep by cancelling it, so that callbacks leave out what they do for a finished model.</summary>
    private sealed class RateSweeper(RateSweepOptions options, CancellationTokenSource ending) : Callback
    {
        private readonly SmoothedLoss _smoothed = new();
        private double _best = double.PositiveInfinity;

        public List<RatePoint> Points { get; } = [];

        public override int Order => int.MaxValue;

        public override void OnStepStart(IRunContext run)
        {
            IReadOnlyList<ParameterGroup> groups = run.Optimizer.Groups;
            foreach (ParameterGroup group in groups)
                group.LearningRate = options.RateAt(Points.Count) * (groups[0].BaseLearningRate > 0 ? group.BaseLearningRate / groups[0].BaseLearningRate : 1);
        }

        public override void OnStepEnd(IRunContext run)
        {
            if (run.Result.Losses.Count == 0)
                return;
            double loss = run.Result.Loss, smoothed = _smoothed.Add(loss);
            Points.Add(new RatePoint(options.RateAt(Points.Count), loss, smoothed));
            _best = Math.Min(_best, smoothed);
            // Written with a difference, so that it also means "much worse" for a negative loss.
            if (Points.Count == options.Steps || !double.IsFinite(smoothed) || smoothed > _best + ((options.StopFactor - 1) * Math.Abs(_best)))
                ending.Cancel();
        }
    }
}
