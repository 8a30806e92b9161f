namespace TrainLoop.Tracking;

/// <summary>The background side of a tracked run: it turns what was posted into the tracker's calls.</summary>
internal sealed class TrackerSession
{
    private const int BatchSize = 1000, BytesPerValue = 1024;

    private readonly IExperimentTracker _tracker;
    private readonly RunDescription _run;
    private readonly Courier _courier;
    private readonly Outbox<Item> _outbox;
    private readonly List<Item> _waiting = [];
    private volatile string? _id;

    public TrackerSession(IExperimentTracker tracker, RunDescription run, Courier courier)
    {
        (_tracker, _run, _courier) = (tracker, run, courier);
        _outbox = new(courier, SendAsync);
    }

    public string? Id => _id;

    public void Post(TrackedValue[] values, bool isExpendable = false) => _outbox.Post(new Values(values, IsPast: false), values.Length, isExpendable);

    /// <summary>What a resumed run had recorded before. The service may have missed its end, or all of it.</summary>
    public void PostPast(TrackedValue[] values) => _outbox.Post(new Values(values, IsPast: true), weight: 0);

    public void Post(MediaItem[] items, long step) => _outbox.Post(
        new Call(cancellationToken => _tracker.LogMediaAsync(items, step, cancellationToken)), items.Sum(item => 1L + (item.Content.Length / BytesPerValue)), isExpendable: true);

    public void Post(Histogram histogram, long step) => _outbox.Post(
        new Call(cancellationToken => _tracker.LogHistogramAsync(histogram, step, cancellationToken)), 1 + (histogram.Counts.Count * sizeof(long) / BytesPerValue), isExpendable: true);

    /// <summary>The file is opened when its turn comes, so that making it, too, happens in the background.</summary>
    public void PostFile(string name, Func<Stream> open)
    {
        async Task SendFileAsync(CancellationToken cancellationToken)
        {
            using Stream file = open();
            await _tracker.LogArtifactAsync(name, WatchedStream.FromStart(file), cancellationToken).ConfigureAwait(false);
        }

        _outbox.Post(new Call(SendFileAsync, IsFile: true), weight: 0);
    }

    public void Finish(RunOutcome outcome)
    {
        _outbox.Post(new Ending(outcome), weight: 0);
        _outbox.Close();
    }

    private async Task SendAsync(IReadOnlyList<Item> items, CancellationToken stop)
    {
        if (_id is null && !await _courier.DeliverAsync(StartAsync, stop).ConfigureAwait(false))
        {
            // What is posted only once waits for the service to come up.
            _waiting.AddRange(items.Where(item => item is Values { IsPast: true } or Call { IsFile: true }));
            return;
        }

        Item[] all = [.. _waiting, .. items];
        _waiting.Clear();
        foreach (TrackedValue[] batch in all.OfType<Values>().SelectMany(Unsent).Chunk(BatchSize))
            await _courier.DeliverAsync(cancellationToken => _tracker.LogValuesAsync(batch, cancellationToken), stop).ConfigureAwait(false);
        foreach (Call call in all.OfType<Call>())
            await _courier.DeliverAsync(call.Make, stop).ConfigureAwait(false);
        if (all.OfType<Ending>().FirstOrDefault() is { } ending)
            await _courier.DeliverAsync(cancellationToken => _tracker.FinishAsync(ending.Outcome, cancellationToken), stop).ConfigureAwait(false);
        else
            await _courier.DeliverAsync(_tracker.KeepAliveAsync, stop).ConfigureAwait(false);
    }

    private async Task StartAsync(CancellationToken cancellationToken)
    {
        try
        {
            _id = await _tracker.StartAsync(_run, cancellationToken).ConfigureAwait(false) ?? "";
        }
        catch (DeliveryException error) when (error.Recovery == DeliveryRecovery.Skip)
        {
            throw new DeliveryException(error.Message, DeliveryRecovery.GiveUp);
        }
    }

    // A resumed run repeats the steps since its checkpoint bit for bit, so the service can keep those that it has.
    private IEnumerable<TrackedValue> Unsent(Values values) => !_run.IsResumed ? values.All
        : values.All.Where(value => _tracker.LastStepOf(value.Name) is { } last ? value.Step > last : !values.IsPast);

    private abstract record Item;

    private sealed record Values(TrackedValue[] All, bool IsPast) : Item;

    private sealed record Call(Func<CancellationToken, Task> Make, bool IsFile = false) : Item;

    private sealed record Ending(RunOutcome Outcome) : Item;
}
