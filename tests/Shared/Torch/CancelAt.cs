namespace TrainLoop.Tests;

/// <summary>Cancels at the n-th event that it hears.</summary>
internal sealed class CancelAt(int events, CancellationTokenSource cancellation) : Callback
{
    private int _heard;

    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (_heard++ == events)
            cancellation.Cancel();
    }
}
