namespace TrainLoop.TaskGraph;

internal sealed class CallTask(string name, Action<TaskGraph> action) : GraphTask
{
    public bool NeedsOutputFolder { get; init; }

    public void Run(TaskGraph graph) => action(graph);

    public override string ToString() => name;
}
