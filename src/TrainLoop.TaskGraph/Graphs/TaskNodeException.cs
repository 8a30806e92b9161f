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
        (TaskNodeException or StopTaskException or StopTrainingException or OperationCanceledException or RankFailedException or NoSamplesException);

    private static string Describe(IReadOnlyList<(string Node, string Phase)> calls, Exception cause) =>
        $"The node '{calls[^1].Node}' failed in {calls[^1].Phase}{string.Concat(calls.SkipLast(1).Reverse().Select(call => $", asked by '{call.Node}' in {call.Phase}"))}. {cause.GetType().Name}: {cause.Message}";
}
