namespace TrainLoop.TaskGraph;

/// <summary>How far a run has come in its tasks.</summary>
/// <param name="Task">The position in the unrolled list.</param>
/// <param name="Pass">The task's finished epochs.</param>
/// <param name="Iteration">The finished iterations of the epoch, or of a step-mode task.</param>
/// <param name="IsOpened">Whether the nodes have heard the start of an epoch that has no finished iteration yet.</param>
internal readonly record struct RunPlace(long Task, long Pass = 0, long Iteration = 0, bool IsOpened = false)
{
    public bool StartsPass => Iteration == 0 && !IsOpened;

    public RunPlace NextTask => new(Task + 1);

    public RunPlace NextPass(NodeTask task) => Pass + 1 < task.Passes ? new(Task, Pass + 1) : NextTask;
}
