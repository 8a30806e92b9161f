using System.Diagnostics;
using TrainLoop.ModelGraph;

namespace TrainLoop.Benchmarks;

/// <summary>What the model graph benchmarks share.</summary>
internal static class Measure
{
    /// <summary>The best time of each action in seconds. They take turns, so that a busy moment hits all alike.</summary>
    public static double[] Best(int rounds, params Action[] actions)
    {
        double[] best = [.. actions.Select(_ => double.MaxValue)];
        for (int round = 0; round < rounds; round++)
        {
            for (int i = 0; i < actions.Length; i++)
            {
                GC.Collect();
                long start = Stopwatch.GetTimestamp();
                actions[i]();
                best[i] = Math.Min(best[i], Stopwatch.GetElapsedTime(start).TotalSeconds);
            }
        }

        return best;
    }

    /// <summary>A graph that applies <paramref name="step"/> to its own result <paramref name="length"/> times.</summary>
    public static Graph Chain(int length, Delegate step)
    {
        var graph = new Graph("chain");
        graph.AddNodes(Enumerable.Range(0, length).Select(i => new Node($"n{i}", step, [$"v{i}"], $"v{i + 1}")));
        graph.Connect();
        return graph;
    }

    public static void Expect(object? expected, object? actual)
    {
        if (!Equals(expected, actual))
            throw new InvalidOperationException($"The benchmark computed {actual} instead of {expected}.");
    }
}
