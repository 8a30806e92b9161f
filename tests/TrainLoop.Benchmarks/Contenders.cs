using System.Diagnostics;
using TrainLoop.Samples;
using static TorchSharp.torch.nn;

namespace TrainLoop.Benchmarks;

/// <summary>The three ways of training that are compared. Each runs in a process of its own.</summary>
internal static class Contenders
{
    public const string Floor = "floor", Tutorial = "tutorial", Library = "trainloop";

    /// <summary>Prints the seconds per step and the process's peak memory in bytes.</summary>
    public static int Measure(string contender, Workload workload, int lengthFactor)
    {
        set_num_threads(workload.Threads);
        manual_seed(0);
        (Tensor images, Tensor labels) = LoadData();
        using Module<Tensor, Tensor> net = workload.Build();
        var clock = new StepClock(workload, lengthFactor);
        Action<Module<Tensor, Tensor>, Tensor, Tensor, StepClock> train = contender switch
        {
            Floor => ForwardAndBackward,
            Tutorial => TutorialLoop,
            _ => TrainLoopWithDefaults,
        };
        train(net, images, labels, clock);
        Console.WriteLine($"{clock.SecondsPerStep:R} {Process.GetCurrentProcess().PeakWorkingSet64}");
        return 0;
    }

    public static (Tensor Images, Tensor Labels) LoadData()
    {
        try
        {
            return FashionMnist.Load(Environment.GetEnvironmentVariable("FASHION_MNIST") ?? FashionMnist.DefaultFolder, "train");
        }
        catch (InvalidDataException error)
        {
            throw new InvalidDataException($"{error.Message} Install dataset-fashion-mnist, or set FASHION_MNIST to a folder with its files.", error);
        }
    }

    private static void ForwardAndBackward(Module<Tensor, Tensor> net, Tensor images, Tensor labels, StepClock clock)
    {
        Tensor input = images.narrow(0, 0, Workload.BatchSize).clone(), target = labels.narrow(0, 0, Workload.BatchSize).clone();
        Tensor[] parameters = [.. net.parameters()];
        do
        {
            using DisposeScope scope = NewDisposeScope();
            functional.cross_entropy(net.call(input), target).backward();
            // Otherwise the next backward pass would also have to add to the old gradients.
            foreach (Tensor parameter in parameters)
                parameter.grad = null;
        }
        while (clock.Tick());
    }

    private static void TutorialLoop(Module<Tensor, Tensor> net, Tensor images, Tensor labels, StepClock clock)
    {
        using var loader = torch.utils.data.DataLoader(torch.utils.data.TensorDataset(images, labels), Workload.BatchSize, shuffle: true);
        using var optimizer = optim.Adam(net.parameters(), 1e-3);
        double lossSum = 0, correct = 0;
        while (true)
        {
            foreach (IList<Tensor> batch in loader)
            {
                using DisposeScope scope = NewDisposeScope();
                optimizer.zero_grad();
                Tensor output = net.call(batch[0]), loss = functional.cross_entropy(output, batch[1]);
                loss.backward();
                optimizer.step();
                lossSum += loss.item<float>();
                correct += output.argmax(1).eq(batch[1]).sum().item<long>();
                if (!clock.Tick())
                {
                    RequireLearning(lossSum / clock.TotalSteps, correct / clock.TotalSteps / Workload.BatchSize);
                    return;
                }
            }
        }
    }

    private static void TrainLoopWithDefaults(Module<Tensor, Tensor> net, Tensor images, Tensor labels, StepClock clock)
    {
        using var model = TopLevelModule.Supervised(net, Optim.Adam(1e-3));
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(images, labels), model)
        {
            Steps = clock.TotalSteps,
            BatchSize = Workload.BatchSize,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Metrics = { ["accuracy"] = Metric.Accuracy() },
        };
        loop.Pipeline.On(LoopEvent.StepEnd, _ => clock.Tick());
        TrainResult result = loop.Run();
        RequireLearning(result.Train["loss"], result.Train["accuracy"]);
    }

    private static void RequireLearning(double loss, double accuracy)
    {
        if (!(loss < 1 && accuracy > 0.7))
            throw new InvalidOperationException($"The run did not learn (loss {loss}, accuracy {accuracy}), so its time means nothing.");
    }
}
