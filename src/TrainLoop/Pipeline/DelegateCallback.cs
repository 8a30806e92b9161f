namespace TrainLoop;

/// <summary>Calls a function at one event.</summary>
internal class DelegateCallback(LoopEvent wanted, Action<IRunContext> action, int order) : Callback
{
    public override int Order => order;

    public override string Name => $"On{wanted}";

    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent == wanted && IsDue())
            action(run);
    }

    protected virtual bool IsDue() => true;
}

/// <summary>Calls it only each n-th time, counted across resumes.</summary>
internal sealed class CountingCallback(LoopEvent wanted, Action<IRunContext> action, int order, int every) : DelegateCallback(wanted, action, order), IStateful
{
    private long _heard;

    public void SaveState(StateBag state) => state.Set("heard", _heard);

    public void LoadState(StateBag state) => _heard = state.GetInt64("heard");

    protected override bool IsDue() => ++_heard % every == 0;
}
