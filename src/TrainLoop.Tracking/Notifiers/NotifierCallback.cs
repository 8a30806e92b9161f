namespace TrainLoop.Tracking;

/// <summary>Sends a <see cref="Notice"/> after each epoch and when the run ends. Derive from it to reach a service of your own.</summary>
public abstract class NotifierCallback : ServiceCallback, IHandle<MediaItem>
{
    // With the default interval that is one message a second, as Slack asks.
    private const int MostPerRound = 5, MostMedia = 20;

    private readonly HistoryCursor _cursor = new();
    private readonly OrderedDictionary<string, MediaItem> _media = [];
    private Outbox<Notice>? _outbox;
    private RunDescription? _run;

    /// <summary>Tells of every n-th epoch; null for the run's end alone.</summary>
    public int? EveryEpochs { get; init => field = value is { } epochs ? (int)Require.Positive(epochs, nameof(EveryEpochs)) : null; } = 1;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (!Sends(run))
            return;
        Courier courier = NewCourier();
        _cursor.SkipAll(run.History);
        _run = Describe(run) with { IsResumed = run.IsResumed };
        _outbox = new(courier, async (notices, stop) =>
        {
            // Of epochs that come faster than anyone could read them, the latest matter.
            foreach (Notice notice in notices.TakeLast(MostPerRound))
                await courier.DeliverAsync(cancellationToken => SendAsync(notice, cancellationToken), stop).ConfigureAwait(false);
        });
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        if (_outbox is null)
            return;
        if ((run.Epoch + 1) % EveryEpochs == 0 && NoticeOf(run, Display.Epoch(run.Epoch, run.Config.TotalEpochs), _cursor.TakeLatest(run.History)) is var notice)
            _outbox.Post(notice, 1 + notice.Values.Count + notice.Media.Sum(item => item.Content.Length / 1024L));
        Courier!.ThrowIfStrict();
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (_outbox is not { } outbox)
            return;
        _outbox = null;
        RunOutcome outcome = run.Outcome ?? RunOutcome.Completed;
        string? reason = run.Failure is { } failure ? $"{failure.GetType().Name}: {failure.Message}" : run.StopReason;
        string headline = Invariant($"{$"{outcome}".ToLowerInvariant()} at step {run.Progress.Step}{(reason is null ? "" : ": ")}{reason}");
        outbox.Post(NoticeOf(run, headline, new HistoryCursor().TakeLatest(run.History)) with { Outcome = outcome }, weight: 0);
        outbox.Close();
        Courier!.ThrowIfStrict();
    }

    /// <inheritdoc/>
    public void Handle(IRunContext run, MediaItem payload)
    {
        if (_outbox is not null && (_media.Count < MostMedia || _media.ContainsKey(payload.Name)))
            _media[payload.Name] = payload with { Content = payload.Content.ToArray() };
    }

    /// <summary>Makes one attempt, on a background thread. It is repeated if it throws, unless with a <see cref="DeliveryException"/> that says otherwise.</summary>
    protected abstract Task SendAsync(Notice notice, CancellationToken cancellationToken);

    private Notice NoticeOf(IRunContext run, string headline, IReadOnlyDictionary<string, double> values)
    {
        var notice = new Notice(_run!, headline, values)
        {
            Media = [.. _media.Values],
            Folder = run.FindCallback<Experiment>()?.Folder,
            Plots = [.. MessageBoard.Of(run)?.Read<object>(MessageBoard.PlotsKey).OfType<string>() ?? []],
        };
        _media.Clear();
        return notice;
    }
}
