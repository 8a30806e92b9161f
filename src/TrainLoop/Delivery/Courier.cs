using System.Diagnostics;

namespace TrainLoop.Callbacks;

/// <summary>Makes one run's calls to one service, one at a time, with time-outs and retries, and tells of the first failure.</summary>
/// <param name="name">Who is speaking in a warning.</param>
/// <param name="options">Its patience.</param>
internal sealed class Courier(string name, DeliveryOptions options)
{
    public static readonly TimeSpan LongestWait = TimeSpan.FromDays(1);

    private const int MostDoublings = 4;
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);
    private static readonly AsyncLocal<Courier?> Calling = new();

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly Lock _state = new();
    private CancellationTokenSource? _attempt;
    private TimeSpan _notBefore, _waitingSince;
    private string? _failure;
    private bool _hasThrown;
    private volatile bool _hasGivenUp, _isEnding;

    /// <summary>The courier whose call this is, if any.</summary>
    public static Courier? Current => Calling.Value;

    public DeliveryOptions Options => options;

    /// <summary>What a warning says of the failure's effect, if there is one on the run.</summary>
    public string? Consequence { get; set; }

    /// <summary>The first problem, if there was one.</summary>
    public string? Failure => Volatile.Read(ref _failure);

    /// <returns>Whether the call succeeded in the end.</returns>
    public async Task<bool> DeliverAsync(Func<CancellationToken, Task> call, CancellationToken stop)
    {
        Calling.Value = this;
        for (int retries = 0; !_hasGivenUp && !stop.IsCancellationRequested; retries++)
        {
            if (await AttemptAsync(call, stop).ConfigureAwait(false) is not { } error)
                return true;
            if (stop.IsCancellationRequested)
                break;
            if (error.RetryAfter is { } wait)
                Pause(wait);
            if (error.Recovery == DeliveryRecovery.Retry && retries < options.Retries)
            {
                // The jitter keeps the runs of a sweep from all coming back at once.
                Pause(options.RetryDelay * (1 << Math.Min(retries, MostDoublings)) * (1 + (Random.Shared.NextDouble() / 4)));
                continue;
            }

            // At the run's end, the remaining calls are not worth waiting for one by one.
            _hasGivenUp |= error.Recovery == DeliveryRecovery.GiveUp || (error.Recovery == DeliveryRecovery.Retry && _isEnding);
            Report(error.Message);
            break;
        }

        return false;
    }

    /// <summary>A file that has arrived earns more time, however small it is.</summary>
    public async Task<bool> DeliverFileAsync(Func<CancellationToken, Task> call, CancellationToken stop)
    {
        bool hasArrived = await DeliverAsync(call, stop).ConfigureAwait(false);
        NoteProgress(ofFile: hasArrived);
        return hasArrived;
    }

    /// <summary>For work between calls, which may fail too, as when a folder cannot be read.</summary>
    public async Task GuardAsync(Func<Task> work)
    {
        try
        {
            await work().ConfigureAwait(false);
        }
        catch (Exception error)
        {
            Report(error.Message);
        }
    }

    /// <summary>Holds back the next call.</summary>
    public void Pause(TimeSpan wait)
    {
        lock (_state)
            _notBefore = TimeSpan.FromTicks(Math.Max(_notBefore.Ticks, _clock.Elapsed.Ticks + Math.Min(wait.Ticks, LongestWait.Ticks)));
    }

    /// <summary>Starts the call's time-out anew and, for a file that is moving, that of whoever waits for it.</summary>
    public void NoteProgress(bool ofFile = false)
    {
        lock (_state)
        {
            _attempt?.CancelAfter(options.Timeout);
            _waitingSince = ofFile ? _clock.Elapsed : _waitingSince;
        }
    }

    /// <summary>Blocks the caller for a bounded time, and then cancels the work.</summary>
    /// <param name="work">What to wait for.</param>
    /// <param name="stop">Cancels it.</param>
    /// <param name="isEnding">Whether the run is over, so that a service that keeps failing is given up.</param>
    public void Await(Task work, CancellationTokenSource stop, bool isEnding)
    {
        _isEnding = isEnding;
        lock (_state)
            _waitingSince = _clock.Elapsed;
        for (TimeSpan left = options.FlushTimeout; left > TimeSpan.Zero && !work.Wait(left);)
        {
            lock (_state)
                left = _waitingSince + options.FlushTimeout - _clock.Elapsed;
        }

        if (work.IsCompleted)
            return;
        _hasGivenUp |= isEnding;
        Report(Invariant($"it was not done within {options.FlushTimeout.TotalSeconds} s{(LastError is { } error ? $", after {error}" : "")}"));
        _ = stop.CancelAsync();
        work.Wait(Grace);
    }

    /// <summary>Does some work now, for a bounded time.</summary>
    public void Run(Func<CancellationToken, Task> work, bool isEnding)
    {
        // Not disposed, since work that ignores it may outlive this call.
        var stop = new CancellationTokenSource();
        Await(Task.Run(() => GuardAsync(() => work(stop.Token))), stop, isEnding);
    }

    public void Report(string problem)
    {
        if (Interlocked.CompareExchange(ref _failure, Printable(problem).TrimEnd('.'), null) is null && !options.Strict)
            Warn($"{name} failed: {_failure}. {(_hasGivenUp ? "It sends nothing more" : "It goes on, and will not warn again")}. {Consequence ?? "Training and its local records are not affected."}");
    }

    public void ThrowIfStrict()
    {
        if (!options.Strict || _hasThrown || Failure is not { } failure)
            return;
        _hasThrown = true;
        throw new DeliveryException($"{name} failed: {failure}. To train on in spite of that, switch off Delivery.Strict.", DeliveryRecovery.GiveUp);
    }

    private string? LastError { get; set; }

    private async Task<DeliveryException?> AttemptAsync(Func<CancellationToken, Task> call, CancellationToken stop)
    {
        using var attempt = CancellationTokenSource.CreateLinkedTokenSource(stop);
        try
        {
            // A timer may fire a little early.
            while (_notBefore - _clock.Elapsed is { Ticks: > 0 } wait)
                await Task.Delay(wait + TimeSpan.FromMilliseconds(1), stop).ConfigureAwait(false);
            lock (_state)
                (_attempt = attempt).CancelAfter(options.Timeout);
            await call(attempt.Token).ConfigureAwait(false);
            LastError = null;
            return null;
        }
        catch (Exception error)
        {
            DeliveryException failure = attempt.IsCancellationRequested ? new(Invariant($"there was no answer within {options.Timeout.TotalSeconds} s"))
                : error as DeliveryException ?? new(error.Message);
            LastError = failure.Message;
            return failure;
        }
        finally
        {
            lock (_state)
                _attempt = null;
        }
    }
}
