using System.Diagnostics;
using System.Globalization;
using TrainLoop.TaskGraph;
using TrainLoop.TaskGraph.Tests;

namespace TrainLoop.Tests;

/// <summary>Runs a task graph that saves every second step, and dies in the backward pass of one iteration.</summary>
internal static class GraphProgram
{
    public static int Run(string folder, long killAt)
    {
        set_num_threads(1);
        using var run = new BusyGraph(workers: 2);
        run.Graph.Add("killer", new DelegateNode<int> { OnBackward = _ => KillIf(run.Graph.Training.Iterations == killAt) });
        run.Graph.Run(run.Tasks, new() { Checkpoints = new(folder) { EverySteps = 2, EveryEpochs = null } });
        Console.Write(run.Describe());
        return 0;
    }

    /// <summary>The weights and history of a whole run without noise, as one line.</summary>
    public static string Numbers(IProcessGroup world)
    {
        using var run = new BusyGraph(noisy: false);
        run.Graph.Run(run.Tasks, new() { World = world });
        return string.Join(' ', run.Numbers.Select(number => number.ToString("R", CultureInfo.InvariantCulture)).Prepend("graph"));
    }

    private static void KillIf(bool isDue)
    {
        if (isDue)
            Process.GetCurrentProcess().Kill();
    }
}
