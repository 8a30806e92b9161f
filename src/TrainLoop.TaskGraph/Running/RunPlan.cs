namespace TrainLoop.TaskGraph;

/// <summary>What follows from a list of tasks before any of them runs: their mistakes, their lengths and the names that they record.</summary>
internal sealed class RunPlan(TaskGraph graph, RepeatTask tasks, GraphRunOptions options)
{
    private readonly (NodeTask Task, long Times)[] _tasks = [.. tasks.Flattened(1)];
    private readonly Dictionary<(TaskNode, string Prefix), string> _series = [];

    public RepeatTask Tasks => tasks;

    public long TrainingSteps => Trainings.Sum(entry => checked(StepsOf(entry.Task) * entry.Times));

    /// <summary>Null where that depends on how steps and evaluations interleave.</summary>
    public long? Rounds => Trainings.All(entry => entry.Task.HasEpochHooks) ? Trainings.Sum(entry => checked(entry.Task.Passes * entry.Times))
        : Array.TrueForAll(_tasks, entry => entry.Task is { IsTraining: true, HasEpochHooks: false }) ? (TrainingSteps + options.LogEvery - 1) / options.LogEvery
        : null;

    /// <summary>The first data node that is trained on.</summary>
    public IDataNode? LeadingData => Trainings.SelectMany(entry => Selection(entry.Task).DataNodes).FirstOrDefault() as IDataNode;

    /// <summary>All that decides what a place in the run stands for.</summary>
    public string Signature => Invariant($"{tasks.List} with Seed {options.Seed}, Accumulate {graph.Accumulate} and LogEvery {options.LogEvery}");

    private IEnumerable<(NodeTask Task, long Times)> Trainings => _tasks.Where(entry => entry.Task.IsTraining);

    public static void Check(ExecutableGraph selection, bool training) => selection.Apply(node => node.Check(selection, training), phase: "the check before the run");

    public void Check()
    {
        if (options.OutputFolder is null && tasks.Plain(1).Any(entry => entry.Task is CallTask { NeedsOutputFolder: true }))
            throw new InvalidOperationException("A SaveCheckpoint task has nowhere to save. Give it a path, or set the run's OutputFolder.");
        foreach (NodeTask task in _tasks.Select(entry => entry.Task).DistinctBy(task => (task.Query.Text, task.IsTraining, task.IsStepMode)))
        {
            ExecutableGraph selection = Selection(task);
            if (selection.Count == 0)
                throw new InvalidOperationException($"The task {task} selects no node. The graph has: {Quoted(graph.Keys)}.");
            Check(selection, task.IsTraining);
            _ = LengthOf(task);
        }
    }

    /// <summary>The iterations of an epoch, or of a step-mode task.</summary>
    public long LengthOf(NodeTask task)
    {
        if (task.IsStepMode)
            return checked(task.Count * task.IterationsPerStep(graph));
        TaskNode[] data = Selection(task).DataNodes;
        return data.Min(node => ((IDataNode)node).Length(task.IsTraining)) ?? throw new InvalidOperationException(data.Length == 0
            ? $"The task {task} selects no data node, so its epochs have no length. Add one, correct the tags, or use Steps."
            : $"The task {task} has only streams of unknown length: {Quoted(data.Select(node => node.Name))}. Give one a batchCount, or use Steps.");
    }

    public (long Steps, long Epochs) ShareOf(Learner learner)
    {
        (NodeTask Task, long Times)[] own = [.. Trainings.Where(entry => Selection(entry.Task).Learners.Contains(learner))];
        return (own.Sum(entry => StepsOf(entry.Task) * entry.Times), own.Sum(entry => entry.Task.HasEpochHooks ? entry.Task.Passes * entry.Times : 0));
    }

    /// <summary>A node's name in the history: its own or, where a namesake records under the same prefix, its key.</summary>
    public string SeriesOf(TaskNode node, NodeTask task)
    {
        if (_series.TryGetValue((node, task.Prefix), out string? known))
            return known;
        bool hasRival = _tasks.Where(entry => entry.Task.Prefix == task.Prefix).SelectMany(entry => Selection(entry.Task).Nodes).Any(other => other != node && other.Name == node.Name);
        return _series[(node, task.Prefix)] = hasRival && graph.Entries.First(entry => entry.Node == node) is { Tags.IsOnlyStar: false } tagged ? tagged.Key : node.Name;
    }

    public Dictionary<string, bool> Directions()
    {
        Dictionary<string, bool> directions = [];
        foreach ((NodeTask task, _) in _tasks)
        {
            foreach (TaskNode node in Selection(task))
            {
                if (node is LossNode)
                    directions[$"{task.Prefix}/{LossTotals.TotalName}"] = directions[$"{task.Prefix}/{SeriesOf(node, task)}"] = false;
                foreach ((string suffix, bool higherIsBetter) in task is { IsTraining: false, HasEpochHooks: true } && node is IMetricNode metric ? metric.Series : [])
                    directions[$"{task.Prefix}/{SeriesOf(node, task)}{suffix}"] = higherIsBetter;
            }
        }

        return directions;
    }

    private ExecutableGraph Selection(NodeTask task) => graph.Select(task.Query);

    private long StepsOf(NodeTask task) => task.Passes * ((LengthOf(task) + graph.Accumulate - 1) / graph.Accumulate);
}
