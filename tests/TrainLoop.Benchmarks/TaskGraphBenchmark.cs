using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

// Inside the namespace, so that TaskGraph means the class and not its sister namespace.
using TrainLoop.TaskGraph;

/// <summary>The MLP's step through a task graph and through a loop, with the same loss, metric and optimizer.</summary>
internal static class TaskGraphBenchmark
{
    public const string Contender = "taskgraph";

    private const int Rounds = 5;

    public static int Run()
    {
        Sample[][] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => Turns.Take(Workload.Mlp, Contenders.Library, Contender))];
        Console.WriteLine($"task graph, {Workload.Mlp.Name}, {Workload.Mlp.Threads} thread(s); median (least to most) of {Rounds} rounds");
        Console.WriteLine($"  ms per step: TrainLoop {Median(rounds.Select(round => round[0].Seconds)) * 1e3:F2}, task graph {Median(rounds.Select(round => round[1].Seconds)) * 1e3:F2}");
        return Report("time over TrainLoop's", rounds.Select(round => round[1].Seconds / round[0].Seconds), atMost: 1.1) ? 0 : 1;
    }

    /// <summary>The task graph's side, in a process of its own.</summary>
    public static int Measure()
    {
        set_num_threads(Workload.Mlp.Threads);
        manual_seed(0);
        (Tensor images, Tensor labels) = Workload.LoadData();
        using nn.Module<Tensor, Tensor> net = Workload.Mlp.Build();
        var clock = new StepClock(Workload.Mlp);

        using var graph = new TaskGraph();
        var data = graph.Add("data", new DataNode<SupervisedBatch>(new SupervisedDataset(images, labels)) { BatchSize = Workload.BatchSize });
        var scored = graph.Add("net", ModuleNode.Supervised(net, data, Optim.Adam(1e-3)));
        graph.Add("ce", LossNode.Of(scored, Loss.CrossEntropy()));
        graph.Add("accuracy", MetricNode.Of(scored, Metric.Accuracy()));
        graph.Add("clock", new DelegateNode<int> { OnUpdate = _ => clock.Tick() });
        double loss = graph.Run(GraphTask.Steps(clock.TotalSteps)).Train["loss"];

        if (!(loss < 1))
            throw new InvalidOperationException($"The task graph did not learn (loss {loss}), so its time means nothing.");
        clock.Print();
        return 0;
    }
}
