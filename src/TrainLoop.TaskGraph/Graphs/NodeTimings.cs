namespace TrainLoop.TaskGraph;

/// <summary>The time that one node has spent in one phase, without that of the nodes it asked for.</summary>
/// <param name="Node">The node's name.</param>
/// <param name="Phase">Such as <c>Forward</c>. A data node's loading is <c>Load</c>, and a module node's update is <c>Step</c>.</param>
/// <param name="Calls">How often it ran.</param>
/// <param name="Total">All calls together.</param>
/// <param name="Minimum">The quickest call.</param>
public sealed record NodeTiming(string Node, string Phase, long Calls, TimeSpan Total, TimeSpan Minimum)
{
    /// <summary>The mean of the calls.</summary>
    public TimeSpan Mean => Total / Calls;
}

/// <summary>Times the nodes, once it is given to <see cref="TaskGraph.Timings"/>. On a GPU it sees only the time to queue the work.</summary>
public sealed class NodeTimings
{
    private readonly OrderedDictionary<(string Node, string Phase), NodeTiming> _timings = [];

    /// <summary>All timings, in the order in which their first calls ended.</summary>
    public IReadOnlyList<NodeTiming> All => [.. _timings.Values];

    /// <summary>One timing.</summary>
    /// <exception cref="KeyNotFoundException">The node has not run that phase.</exception>
    public NodeTiming this[string node, string phase] => _timings.GetValueOrDefault((node, phase))
        ?? throw new KeyNotFoundException($"'{node}' has not been timed in {phase}. There are: {Quoted(_timings.Keys.Select(key => $"{key.Node} in {key.Phase}"))}.");

    /// <summary>A row for each timing, in milliseconds.</summary>
    public string ToCsv() => "node,phase,calls,mean_ms,minimum_ms,total_ms\n" + string.Concat(All.Select(timing => Invariant(
        $"{DelimitedText.TextCell(timing.Node)},{DelimitedText.TextCell(timing.Phase)},{timing.Calls},{timing.Mean.TotalMilliseconds},{timing.Minimum.TotalMilliseconds},{timing.Total.TotalMilliseconds}\n")));

    internal void Add(string node, string phase, TimeSpan time) => _timings[(node, phase)] = _timings.GetValueOrDefault((node, phase)) is { } before
        ? new(node, phase, before.Calls + 1, before.Total + time, time < before.Minimum ? time : before.Minimum)
        : new(node, phase, 1, time, time);
}
