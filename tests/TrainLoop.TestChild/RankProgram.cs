using System.Diagnostics;
using TrainLoop.Mpi;

namespace TrainLoop.Tests;

/// <summary>What each rank does under MPI. It leaves its results in files named by its rank.</summary>
internal static class RankProgram
{
    public static int Run(string scenario, string folder, string[] launcher)
    {
        set_num_threads(1);
        using MpiWorld world = launcher is [var name, .. var options] ? MpiWorld.Launch(2, name, options) : MpiWorld.Join();
        void Report(string what, string text) => File.WriteAllText(Path.Combine(folder, $"{what}-{world.Rank}.txt"), text);
        Report("place", $"{world.Rank} of {world.Size}, local {world.LocalRank}");
        if (scenario == "graph")
        {
            Report("graph", GraphProgram.Numbers(world));
            return 0;
        }

        if (scenario == "troubled")
        {
            Report("troubled", SharedRun.Troubled(world));
            return 0;
        }

        if (scenario == "forgetful")
        {
            Console.WriteLine(world);
            using var alone = TopLevelModule.Supervised(nn.Linear(1, 1));
            new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(2, 1), ones(2)), alone) { Epochs = 2, Losses = { ["mse"] = Loss.MeanSquaredError() } }.Run();
            return 0;
        }

        if (scenario == "everything")
        {
            Report("everything", SharedRun.Everything(world));
            Report("masks", $"{Mask(world)}\n{Mask(world)}");
            using var straight = new SharedRun(world, batchNorm: true, dropout: true);
            straight.Loop.Run();
            Report("dropout", straight.Describe());
            return 0;
        }

        using var run = new SharedRun(world, batchNorm: true, Path.Combine(folder, "run"), batchSize: scenario == "disagree" ? 7 + world.Rank : 7, dropout: scenario is "signal" or "resume-dropout");
        run.Loop.Pipeline.On(LoopEvent.BatchStart, context =>
        {
            if (world.Rank == 1 && context.Progress.Iteration == 4)
                Misbehave(scenario);
        });
        TrainResult result = run.Loop.Run();
        Report("outcome", $"{result.Outcome} at step {result.Progress.Step}");
        Report("result", run.Describe());
        return 0;
    }

    private static void Misbehave(string scenario)
    {
        if (scenario == "throw")
            throw new FormatException("planned by the test");
        if (scenario == "kill")
            Process.GetCurrentProcess().Kill();
        if (scenario != "signal")
            return;
        using var heard = new ManualResetEventSlim();
        using var listener = System.Runtime.InteropServices.PosixSignalRegistration.Create(System.Runtime.InteropServices.PosixSignal.SIGTERM, _ => heard.Set());
        Process.Start("sh", ["-c", $"kill -TERM {Environment.ProcessId}"]).WaitForExit();
        heard.Wait();
        // The loop's own handler comes next on that thread.
        Thread.Sleep(500);
    }

    private static string Mask(MpiWorld world)
    {
        var net = nn.Sequential(nn.Linear(1, 64), nn.Dropout(0.5));
        using var model = TopLevelModule.Supervised(net);
        model.To("cpu", world);
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(world.Size, 1), ones(world.Size, 64)), model) { Seed = 7, Losses = { ["mse"] = Loss.MeanSquaredError() } };
        string mask = "";
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => mask = string.Concat(batch.Output.eq(0).data<bool>().Select(isDropped => isDropped ? '0' : '1')));
        loop.Run();
        return mask;
    }
}
