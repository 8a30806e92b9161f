using static TorchSharp.torch.nn;

namespace TrainLoop.Benchmarks;

/// <summary>The ways of training that are compared. Each runs in a process of its own.</summary>
internal static class Contenders
{
    public const string Floor = "floor", Tutorial = "tutorial", Library = "trainloop", Late = "late", Ranks = "ranks", Apart = "apart", InStep = "in-step";
    public const string Float32 = "float32", BFloat16 = "bf16", ChannelsLast = "channels-last";
    public const int LongRunFactor = 10;

    public static int Measure(string contender, Workload workload)
    {
        set_num_threads(workload.Threads);
        manual_seed(0);
        (Tensor images, Tensor labels) = Workload.LoadData();
        using Module<Tensor, Tensor> net = workload.Build();
        var clock = new StepClock(contender == Late ? workload with { WarmUpSteps = (LongRunFactor * (workload.WarmUpSteps + workload.TimedSteps)) - workload.TimedSteps } : workload);
        Action<Module<Tensor, Tensor>, Tensor, Tensor, StepClock> train = contender switch
        {
            Floor => ForwardAndBackward,
            Tutorial => TutorialLoop,
            Ranks or Apart or InStep => OnRanks(contender),
            Float32 => Scored(),
            BFloat16 => Scored(new MixedPrecision()),
            ChannelsLast => Scored(new ChannelsLast()),
            _ => WithDefaults,
        };
        train(net, images, labels, clock);
        return 0;
    }

    /// <summary>The loop that is measured: the defaults, with cross-entropy and accuracy.</summary>
    public static TrainLoop<SupervisedBatch> LoopFor(TopLevelModule<SupervisedBatch> model, Tensor images, Tensor labels, int steps, int batchSize = Workload.BatchSize) => new(new SupervisedDataset(images, labels), model)
    {
        Steps = steps,
        BatchSize = batchSize,
        Losses = { ["ce"] = Loss.CrossEntropy() },
        Metrics = { ["accuracy"] = Metric.Accuracy() },
    };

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
        clock.Print();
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
                    clock.Print();
                    return;
                }
            }
        }
    }

    private static void WithDefaults(Module<Tensor, Tensor> net, Tensor images, Tensor labels, StepClock clock)
    {
        Train(net, images, labels, clock, ProcessGroup.Alone);
        clock.Print();
    }

    /// <summary>
    /// Remarks the share of rank 0's time that it spends in the group's calls. Ranks that are apart each train on their share
    /// alone. So do those in step, which also wait for each other after each step, as any exact way to share training must.
    /// </summary>
    private static Action<Module<Tensor, Tensor>, Tensor, Tensor, StepClock> OnRanks(string contender) => (net, images, labels, clock) =>
    {
        using var mpi = Mpi.MpiWorld.Join();
        set_num_threads(1);
        clock.World = mpi;
        var world = new TimedGroup(contender == Ranks ? mpi : ProcessGroup.Alone, () => clock.IsTiming);
        Train(net, images, labels, clock, world, contender == InStep ? [new WaitForOthers(mpi)] : []);
        if (mpi.Rank == 0)
            clock.Print(world.Seconds / clock.TimedSeconds);
    };

    /// <summary>Remarks the accuracy on the test set.</summary>
    private static Action<Module<Tensor, Tensor>, Tensor, Tensor, StepClock> Scored(params Callback[] callbacks) => (net, images, labels, clock) =>
    {
        Train(net, images, labels, clock, ProcessGroup.Alone, callbacks);
        (Tensor testImages, Tensor testLabels) = Workload.LoadData("t10k");
        using var model = TopLevelModule.Supervised(net);
        clock.Print(new EvalLoop<SupervisedBatch>(new SupervisedDataset(testImages, testLabels), model) { BatchSize = 100, Metrics = { ["accuracy"] = Metric.Accuracy() } }.Run().Values.Single());
    };

    private static void Train(Module<Tensor, Tensor> net, Tensor images, Tensor labels, StepClock clock, IProcessGroup world, params Callback[] callbacks)
    {
        using var model = TopLevelModule.Supervised(net, Optim.Adam(1e-3));
        model.To("cpu", world);
        TrainLoop<SupervisedBatch> loop = LoopFor(model, images, labels, clock.TotalSteps, Workload.BatchSize * world.Size / clock.World.Size);
        Array.ForEach(callbacks, loop.Callbacks.Add);
        loop.Pipeline.On(LoopEvent.StepEnd, _ => clock.Tick());
        TrainResult result = loop.Run();
        RequireLearning(result.Train["loss"], result.Train["accuracy"]);
    }

    private static void RequireLearning(double loss, double accuracy)
    {
        if (!(loss < 1 && accuracy > 0.7))
            throw new InvalidOperationException($"The run did not learn (loss {loss}, accuracy {accuracy}), so its time means nothing.");
    }

    private sealed class WaitForOthers(IProcessGroup world) : Callback
    {
        public override void OnGradientsReady(IRunContext run) => world.Barrier();
    }
}
