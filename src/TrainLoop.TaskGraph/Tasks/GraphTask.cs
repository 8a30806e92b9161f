namespace TrainLoop.TaskGraph;

/// <summary>One item in the list that <see cref="TaskGraph.Run(IEnumerable{GraphTask})"/> works through. It keeps no progress, and so can be used again.</summary>
public abstract class GraphTask
{
    private protected GraphTask()
    {
    }

    /// <summary>The steps of the step-mode tasks in it, with repeats.</summary>
    public long TotalSteps => Flattened(1).Sum(entry => entry.Task is { IsStepMode: true } task ? checked(task.Count * entry.Times) : 0);

    /// <summary>The epochs of the other tasks in it, with repeats.</summary>
    public long TotalEpochs => Flattened(1).Sum(entry => entry.Task is { IsStepMode: false } task ? checked(task.Count * entry.Times) : 0);

    /// <summary>How many plain tasks it unrolls to.</summary>
    internal virtual long Length => 1;

    /// <summary>Epochs, each as long as the shortest of the selected data nodes.</summary>
    /// <param name="count">How many; 0 does nothing.</param>
    /// <param name="train">Whether to train, or else evaluate.</param>
    /// <param name="tags">Select the nodes; by default, all.</param>
    public static NodeTask Epochs(int count, bool train = true, IEnumerable<string>? tags = null) => new(count, train, new(tags), isStepMode: false, hasEpochHooks: true);

    /// <summary>Steps, for which the data wraps around.</summary>
    /// <param name="count">How many; 0 does nothing.</param>
    /// <param name="train">Whether to train, or else evaluate.</param>
    /// <param name="tags">Select the nodes; by default, all.</param>
    /// <param name="simulateEpoch">Whether the steps together count as an epoch, with its hooks. Metric nodes record only then.</param>
    public static NodeTask Steps(long count, bool train = true, IEnumerable<string>? tags = null, bool simulateEpoch = false) => new(count, train, new(tags), isStepMode: true, simulateEpoch);

    /// <summary>Runs a list of tasks several times. Repeats may nest.</summary>
    public static GraphTask Repeat(IEnumerable<GraphTask> tasks, int times) => new RepeatTask(tasks, times);

    /// <summary>Calls a function between two tasks, when the nodes have cleaned up. A resumed run does not repeat it.</summary>
    public static GraphTask Call(Action action)
    {
        ArgumentNullException.ThrowIfNull(action);
        return new CallTask(nameof(Call), _ => action());
    }

    /// <summary>Calls <see cref="TaskGraph.SaveCheckpoint"/>.</summary>
    public static GraphTask SaveCheckpoint(string? path = null, IEnumerable<string>? tags = null)
    {
        var query = new TagSet(tags);
        return new CallTask(nameof(SaveCheckpoint), graph => graph.SaveCheckpoint(path, query.All)) { NeedsOutputFolder = path is null };
    }

    /// <summary>Calls <see cref="TaskGraph.LoadCheckpoint"/>, which leaves the run's counters and its place in the tasks alone.</summary>
    public static GraphTask LoadCheckpoint(string path, bool strict = true, IEnumerable<string>? tags = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        var query = new TagSet(tags);
        return new CallTask(nameof(LoadCheckpoint), graph => graph.LoadCheckpoint(path, strict, query.All));
    }

    /// <summary>The plain task at a position of the unrolled list. One number thus says how far a run has come, however repeats nest.</summary>
    internal virtual GraphTask At(long position) => this;

    /// <summary>The plain tasks, and how often each runs.</summary>
    internal virtual IEnumerable<(GraphTask Task, long Times)> Plain(long times) => [(this, times)];

    internal IEnumerable<(NodeTask Task, long Times)> Flattened(long times) =>
        Plain(times).Where(entry => entry is { Task: NodeTask { Count: > 0 }, Times: > 0 }).Select(entry => ((NodeTask)entry.Task, entry.Times));
}
