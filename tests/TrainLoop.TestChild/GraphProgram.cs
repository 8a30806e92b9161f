using System.Diagnostics;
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

    private static void KillIf(bool isDue)
    {
        if (isDue)
            Process.GetCurrentProcess().Kill();
    }
}
