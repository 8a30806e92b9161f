namespace TrainLoop.TaskGraph;

/// <summary>A node failed. The inner exception is the cause.</summary>
public sealed class TaskNodeException : Exception
{
    internal TaskNodeException(IReadOnlyList<(string Node, string Phase)> calls, Exception cause)
        : base(Describe(calls, cause), cause) => (Node, Phase, Path) = (calls[^1].Node, calls[^1].Phase, [.. calls.Select(call => call.Node)]);

    /// <summary>The node's name.</summary>
    public string Node { get; }

    /// <summary>What it was doing, such as <c>Forward</c> or <c>Update</c>.</summary>
    public string Phase { get; }

    /// <summary>The nodes that asked for one another, ending with the one that failed.</summary>
    public IReadOnlyList<string> Path { get; }

    /// <summary>Whether an exception is a node's failure, rather than a way to steer the run or a failure that has its node already.</summary>
    internal static bool Wraps(Exception error) => error is not
        (TaskNodeException or StopTaskException or StopAllTasksException or StopTrainingException or OperationCanceledException or RankFailedException or NoSamplesException);

    private static string Describe(IReadOnlyList<(string Node, string Phase)> calls, Exception cause) =>
        $"The node '{calls[^1].Node}' failed in {calls[^1].Phase}{string.Concat(calls.SkipLast(1).Reverse().Select(call => $", asked by '{call.Node}' in {call.Phase}"))}. {cause.GetType().Name}: {cause.Message}";
}

/// <summary>Nodes ask for each other's outputs in a circle.</summary>
public sealed class NodeCycleException : InvalidOperationException
{
    internal NodeCycleException(IReadOnlyList<string> path)
        : base($"The nodes ask for each other in a cycle: {string.Join(" -> ", path)}. Let one of them keep a value from the previous iteration instead.") => Path = path;

    /// <summary>The nodes of the cycle, with the first again at the end.</summary>
    public IReadOnlyList<string> Path { get; }
}

/// <summary>Thrown in any hook of a node, ends the current task as finished. The iteration's gradients are dropped, and the next task follows.</summary>
public sealed class StopTaskException() : Exception("A node has ended the task.");

/// <summary>Thrown in a node or a callback task, ends the run. The current task stays unfinished.</summary>
/// <param name="reason">Becomes <see cref="TrainResult.StopReason"/>.</param>
public sealed class StopAllTasksException(string reason = "A node has stopped all tasks.") : Exception(reason);
