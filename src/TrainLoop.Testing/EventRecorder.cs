namespace TrainLoop.Testing;

/// <summary>An event, and where in the run it happened.</summary>
/// <param name="Event">The event.</param>
/// <param name="Phase">What the loop was doing.</param>
/// <param name="Epoch">The epoch, from 0.</param>
/// <param name="Step">The updates that were finished.</param>
/// <param name="IsCutShort">Whether this end event followed a skip or a stop.</param>
public readonly record struct RecordedEvent(LoopEvent Event, Phase Phase, int Epoch, long Step, bool IsCutShort);

/// <summary>Notes every event of a run, from its start.</summary>
/// <param name="order">Its place among the callbacks; by default, the first, so that it also hears an event in which another throws.</param>
public sealed class EventRecorder(int order = int.MinValue) : Callback
{
    private readonly List<RecordedEvent> _events = [];

    /// <summary>The events so far.</summary>
    public IReadOnlyList<RecordedEvent> Events => _events;

    /// <inheritdoc/>
    public override int Order => order;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent != LoopEvent.Attached)
            _events.Add(new(loopEvent, run.Phase, run.Epoch, run.Progress.Step, run.IsCutShort));
    }

    /// <summary>How often an event happened.</summary>
    public int Count(LoopEvent loopEvent) => _events.Count(recorded => recorded.Event == loopEvent);

    /// <summary>The events' names with spaces between them; one that was cut short ends in "!".</summary>
    public override string ToString() => string.Join(' ', _events.Select(recorded => recorded.IsCutShort ? $"{recorded.Event}!" : $"{recorded.Event}"));
}

/// <summary>Notes the events of one type that callbacks send with <see cref="IRunContext.Raise"/>.</summary>
public sealed class EventRecorder<TEvent> : Callback, IHandle<TEvent>
{
    private readonly List<TEvent> _events = [];

    /// <summary>The events so far.</summary>
    public IReadOnlyList<TEvent> Events => _events;

    /// <inheritdoc/>
    public void Handle(IRunContext run, TEvent payload) => _events.Add(payload);
}
