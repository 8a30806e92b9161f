namespace TrainLoop.TaskGraph;

/// <summary>
/// Thrown in any hook of a node, ends the current task as finished. The iteration's gradients are dropped, and the next task follows.
/// To end the whole run, throw <see cref="StopTrainingException"/>.
/// </summary>
public sealed class StopTaskException() : Exception("A node has ended the task.");
