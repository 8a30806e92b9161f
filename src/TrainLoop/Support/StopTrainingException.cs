namespace TrainLoop.Callbacks;

/// <summary>Stops a run at once: the open step and epoch get no end events. <see cref="IRunContext.Stop"/> is the gentler way.</summary>
/// <param name="reason">Becomes <see cref="TrainResult.StopReason"/>.</param>
public sealed class StopTrainingException(string reason) : Exception(reason)
{
    /// <summary>Whether the other ranks are throwing it too, and so wait for no word of it.</summary>
    internal bool IsShared { get; init; }
}
