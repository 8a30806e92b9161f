using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>An evaluation against its forward passes alone, and training on slow items against training on items in memory.</summary>
internal static class EvaluationBenchmark
{
    private const int Rounds = 11, BatchSize = 256, Workers = 8;

    /// <returns>1 if a target is missed.</returns>
    public static int Run()
    {
        (Tensor images, Tensor labels) = Workload.LoadData("t10k");
        Console.WriteLine($"Evaluating accuracy on 10,000 images in batches of {BatchSize}, over the forward passes' time; median (least to most) of {Rounds} rounds");
        bool allMet = true;
        foreach (Workload workload in Workload.Usual)
            allMet &= Evaluate(workload, images, labels);
        return allMet & HideWaiting(images, labels) ? 0 : 1;
    }

    private static bool Evaluate(Workload workload, Tensor images, Tensor labels)
    {
        set_num_threads(workload.Threads);
        using nn.Module<Tensor, Tensor> net = workload.Build();
        using var model = TopLevelModule.Supervised(net);
        var loop = new EvalLoop<SupervisedBatch>(new SupervisedDataset(images, labels), model) { BatchSize = BatchSize, Metrics = { ["accuracy"] = Metric.Accuracy() } };
        Tensor[] batches = images.split(BatchSize);
        void ForwardPasses()
        {
            net.eval();
            using IDisposable noGradients = no_grad();
            foreach (Tensor batch in batches)
            {
                using DisposeScope scope = NewDisposeScope();
                net.call(batch);
            }
        }

        return Report(workload.Name, InTurn(Rounds, () => loop.Run(), ForwardPasses, warmUpRounds: workload == Workload.Mlp ? 30 : 2), atMost: 1.1);
    }

    private static bool HideWaiting(Tensor images, Tensor labels)
    {
        set_num_threads(1);
        using nn.Module<Tensor, Tensor> net = Workload.Cnn.Build();
        var inMemory = new SupervisedDataset(images, labels);
        Action Epoch(IDataset<SupervisedBatch> data, int workers) => () =>
        {
            using var model = TopLevelModule.Supervised(net, Optim.Adam());
            new TrainLoop<SupervisedBatch>(data, model) { Epochs = 1, BatchSize = Workload.BatchSize, Workers = workers, Losses = { ["ce"] = Loss.CrossEntropy() } }.Run();
        };
        Console.WriteLine("An epoch of the cnn on items that each take 1 ms to read, over its time on items in memory");
        Report("no workers", InTurn(1, Epoch(new Slow(inMemory), 0), Epoch(inMemory, 0), warmUpRounds: 0));
        return Report($"{Workers} workers", InTurn(5, Epoch(new Slow(inMemory), Workers), Epoch(inMemory, 0), warmUpRounds: 0), atMost: 1.15);
    }

    private sealed class Slow(SupervisedDataset items) : IDataset<SupervisedBatch>
    {
        public long Count => items.Count;

        public SupervisedBatch Load(BatchRequest request)
        {
            foreach (long _ in request.Indices)
                Thread.Sleep(1);
            return items.Load(request);
        }
    }
}
