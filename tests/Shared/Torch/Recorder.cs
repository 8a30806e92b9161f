namespace TrainLoop.Tests;

/// <summary>Notes every event; one that was cut short is marked with "!".</summary>
internal sealed class Recorder(int order = 0) : Callback
{
    public List<string> Events { get; } = [];

    public override int Order => order;

    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent != LoopEvent.Attached)
            Events.Add(run.IsCutShort ? $"{loopEvent}!" : $"{loopEvent}");
    }

    public int Count(LoopEvent loopEvent) => Events.Count(name => name.TrimEnd('!') == $"{loopEvent}");

    public override string ToString() => string.Join(' ', Events);
}
