using System.Diagnostics;
using System.Runtime.CompilerServices;
using TrainLoop.Hosting;

namespace TrainLoop;

/// <summary>
/// Parks the finalizer thread inside a finalizer of ours, so that it cannot free a <see cref="Scalar"/> that libtorch is
/// reading. Now and then, while no batch is being loaded or trained on, it is let out to drain its queue.
/// </summary>
internal static class FinalizerGuard
{
    // Waiting may cost at most one part in this many of a run's time.
    private const int Sparsity = 20;

    private static readonly TimeSpan DrainInterval = TimeSpan.FromSeconds(1);

    // No wait is longer: a callback that itself waits for finalizers would otherwise wait for ever.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private static readonly Lock State = new();
    private static readonly ReaderWriterLockSlim Loading = new(LockRecursionPolicy.SupportsRecursion);

    private static int s_holders;
    private static Parking? s_parking;
    private static long s_lastBatch;
    private static long s_lastDrain;
    private static TimeSpan s_nextDrainAfter;

    /// <summary>Guards until disposed; null if the settings do not ask for it.</summary>
    public static IDisposable? Hold(bool hasThreads)
    {
        if (TorchRuntime.PauseFinalizers == FinalizerPause.Never || (TorchRuntime.PauseFinalizers == FinalizerPause.WithBackgroundThreads && !hasThreads))
            return null;
        lock (State)
        {
            if (s_holders++ == 0)
                Park(TimeSpan.Zero);
        }

        return new Undo(() =>
        {
            lock (State)
            {
                if (--s_holders == 0)
                    s_parking!.Release();
            }
        });
    }

    /// <summary>Runs a worker's load at a time when the queue is not draining.</summary>
    public static T Load<T>(Func<T> load)
    {
        Loading.EnterReadLock();
        try
        {
            return load();
        }
        finally
        {
            Loading.ExitReadLock();
        }
    }

    /// <summary>Called by a loop when it is not using libtorch.</summary>
    public static void BetweenBatches()
    {
        if (Volatile.Read(ref s_holders) == 0)
            return;
        long now = Stopwatch.GetTimestamp();
        Volatile.Write(ref s_lastBatch, now);
        lock (State)
        {
            TimeSpan wait = s_parking!.GaveUp ? Patience * Sparsity : s_nextDrainAfter;
            if (s_holders == 0 || Stopwatch.GetElapsedTime(s_lastDrain, now) < wait || Loading.IsReadLockHeld)
                return;
            // A load that outlasts our patience is not waited for: memory must still be freed.
            bool workersPaused = Loading.TryEnterWriteLock(Patience);
            try
            {
                s_parking.Release();
                Task.Factory.StartNew(GC.WaitForPendingFinalizers, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default).Wait(Patience);
                Park(Stopwatch.GetElapsedTime(now));
            }
            finally
            {
                if (workersPaused)
                    Loading.ExitWriteLock();
            }
        }
    }

    private static void Park(TimeSpan drainTook)
    {
        s_lastBatch = s_lastDrain = Stopwatch.GetTimestamp();
        s_nextDrainAfter = DrainInterval + (drainTook * Sparsity);
        s_parking = new Parking();
        Abandon(s_parking);
        GC.Collect(0);
        // Another thread's collection may have promoted the sentinel before it was abandoned.
        if (!s_parking.AwaitArrival(Patience / Sparsity))
        {
            GC.Collect();
            s_parking.AwaitArrival(Patience);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Abandon(Parking parking) => _ = new Sentinel(parking);

    private sealed class Sentinel(Parking parking)
    {
        ~Sentinel() => parking.Stay();
    }

    private sealed class Parking
    {
        private readonly TaskCompletionSource _arrived = new(), _released = new();
        private volatile bool _gaveUp;

        public bool GaveUp => _gaveUp;

        public bool AwaitArrival(TimeSpan timeout) => _arrived.Task.Wait(timeout);

        public void Release() => _released.TrySetResult();

        public void Stay()
        {
            _arrived.SetResult();
            while (!_gaveUp && !_released.Task.Wait(Patience / Sparsity))
                _gaveUp = Stopwatch.GetElapsedTime(Volatile.Read(ref s_lastBatch)) > Patience;
        }
    }
}
