using System.Diagnostics;

namespace TrainLoop.TaskGraph;

/// <summary>Every call into a node goes through here, which is how failures get their names, cycles are seen and time is booked.</summary>
internal sealed class NodeCalls
{
    public const string Forward = nameof(TaskNode.Forward);

    private readonly List<(string Node, string Phase)> _open = [];
    private TimeSpan _insideOthers;

    public NodeTimings? Timings { get; set; }

    public string? Innermost => _open is [.., var call] ? call.Node : null;

    public void RefuseCycle(string name)
    {
        if (_open.IndexOf((name, Forward)) is >= 0 and int first)
            throw new NodeCycleException([.. _open.Skip(first).Select(call => call.Node), name]);
    }

    public void Call<TArgument>(string node, string phase, TArgument argument, Action<TArgument> action) =>
        Call(node, phase, (action, argument), static call =>
        {
            call.action(call.argument);
            return true;
        });

    public TResult Call<TArgument, TResult>(string node, string phase, TArgument argument, Func<TArgument, TResult> action)
    {
        (NodeTimings? timings, TimeSpan outer, _insideOthers) = (Timings, _insideOthers, default);
        long start = timings is null ? 0 : Stopwatch.GetTimestamp();
        _open.Add((node, phase));
        int depth = _open.Count;
        try
        {
            return action(argument);
        }
        catch (Exception error) when (TaskNodeException.Wraps(error))
        {
            throw new TaskNodeException(_open[..depth], error);
        }
        finally
        {
            _open.RemoveAt(depth - 1);
            if (timings is not null)
            {
                TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
                timings.Add(node, phase, elapsed - _insideOthers);
                _insideOthers = outer + elapsed;
            }
        }
    }
}
