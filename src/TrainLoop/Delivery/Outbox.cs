namespace TrainLoop.Callbacks;

/// <summary>A bounded queue that is emptied in the background, in rounds. Posting to it never waits.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "Its token source has no timer, and a stuck call may outlive the run.")]
internal sealed class Outbox<T>
{
    private readonly Courier _courier;
    private readonly Func<IReadOnlyList<T>, CancellationToken, Task> _send;
    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource _closing = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _state = new();
    private readonly Task _worker;
    private List<T> _items = [];
    private long _weight;

    /// <param name="courier">Bounds the waits.</param>
    /// <param name="send">Makes a round through the courier: at once, then after each interval, with or without items, and at the end.</param>
    public Outbox(Courier courier, Func<IReadOnlyList<T>, CancellationToken, Task> send)
    {
        (_courier, _send) = (courier, send);
        _worker = Task.Run(WorkAsync);
    }

    /// <param name="item">What to send.</param>
    /// <param name="weight">What it takes of the capacity. An item of weight 0 is always taken.</param>
    /// <param name="isExpendable">Whether it must leave a quarter of the queue to other items.</param>
    public void Post(T item, long weight = 1, bool isExpendable = false)
    {
        long capacity = _courier.Options.Capacity;
        lock (_state)
        {
            if (weight == 0 || _weight + weight <= (isExpendable ? capacity * 3 / 4 : capacity))
            {
                _weight += weight;
                _items.Add(item);
                return;
            }
        }

        _courier.Report(Invariant($"the service does not keep up, and what exceeds Delivery.Capacity ({capacity}) is dropped"));
    }

    /// <summary>Sends what is left, for a bounded time.</summary>
    public void Close()
    {
        _closing.TrySetResult();
        _courier.Await(_worker, _stop, isEnding: true);
    }

    private async Task WorkAsync()
    {
        for (bool isLast = false; !isLast;)
        {
            isLast = _closing.Task.IsCompleted;
            List<T> items;
            lock (_state)
                (items, _items, _weight) = (_items, [], 0);
            await _courier.GuardAsync(() => _send(items, _stop.Token)).ConfigureAwait(false);
            await _closing.Task.WaitAsync(_courier.Options.Interval).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
