using System.Collections.Concurrent;
using System.ComponentModel;
using System.Diagnostics;

namespace TrainLoop;

/// <summary>Runs that can be awaited. Each has one thread of its own from start to end, since dispose scopes and gradient modes belong to a thread.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class AsyncRuns
{
    // As much as a main thread has on Linux. Other threads get far less on some systems, and libtorch recurses through deep graphs.
    private const int StackSize = 8 << 20;

    private static readonly ConcurrentDictionary<object, bool> Running = new();

    /// <summary>
    /// <see cref="TrainLoop{TBatch}.Run"/> on a thread of its own. In a host, set <see cref="TrainLoop{TBatch}.HandleSignals"/>
    /// to false and pass the host's token.
    /// </summary>
    /// <param name="loop">The loop, which nothing else may use until the task ends.</param>
    /// <param name="progress">Told after each epoch, at the end, and after steps at most ten times a second.</param>
    /// <param name="cancellationToken">Saves the run and ends it. The task then succeeds, with <see cref="RunOutcome.Cancelled"/>.</param>
    public static Task<TrainResult> RunAsync<TBatch>(this TrainLoop<TBatch> loop, IProgress<RunProgress>? progress = null, CancellationToken cancellationToken = default)
        where TBatch : class, IMiniBatch => OnOwnThread(loop, progress, () => loop.Run(cancellationToken), cancellationToken);

    /// <summary><see cref="EvalLoop{TBatch}.Run"/> on a thread of its own. The token cancels the task.</summary>
    public static Task<IReadOnlyDictionary<string, double>> RunAsync<TBatch>(this EvalLoop<TBatch> loop, CancellationToken cancellationToken = default)
        where TBatch : class, IMiniBatch => OnOwnThread(loop, null, () => loop.Run(cancellationToken), cancellationToken);

    private static Task<TResult> OnOwnThread<TBatch, TResult>(LoopBase<TBatch> loop, IProgress<RunProgress>? progress, Func<TResult> run, CancellationToken cancellationToken)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(loop);
        if (!Running.TryAdd(loop.Model, true))
            throw new InvalidOperationException("This model is in a run already. Await that run before you start another.");
        Reporter? reporter = progress is null ? null : new(progress);
        var done = new TaskCompletionSource<TResult>(TaskCreationOptions.RunContinuationsAsynchronously);
        TResult Run()
        {
            try
            {
                if (reporter is not null)
                    loop.Callbacks.Add(reporter);
                return run();
            }
            finally
            {
                if (reporter is not null)
                    loop.Callbacks.Remove(reporter);
                Running.TryRemove(loop.Model, out _);
            }
        }

        void Complete()
        {
            try
            {
                done.SetResult(Run());
            }
            catch (OperationCanceledException) when (cancellationToken.IsCancellationRequested)
            {
                done.SetCanceled(cancellationToken);
            }
            catch (Exception error)
            {
                done.SetException(error);
            }
        }

        new Thread(Complete, StackSize) { Name = "TrainLoop run", IsBackground = true }.Start();
        return done.Task;
    }

    private sealed class Reporter(IProgress<RunProgress> progress) : Callback
    {
        private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(100);

        private long? _reported;

        public override int Order => CallbackOrder.Logging;

        public override void OnStepEnd(IRunContext run)
        {
            if (_reported is not { } time || Stopwatch.GetElapsedTime(time) >= Interval)
                Report(run);
        }

        public override void OnEpochEnd(IRunContext run) => Report(run);

        public override void OnTrainEnd(IRunContext run) => Report(run);

        private void Report(IRunContext run)
        {
            _reported = Stopwatch.GetTimestamp();
            History history = run.History;
            progress.Report(new(run.Progress, history.Steps is [.., var last] ? last.Loss : double.NaN, history.Names.ToDictionary(name => name, history.Latest)));
        }
    }
}
