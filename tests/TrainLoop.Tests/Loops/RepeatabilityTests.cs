using TrainLoop.Hosting;

namespace TrainLoop.Tests;

/// <summary>Runs with shuffling, augmentation, dropout, batch norm and accumulation must agree bit for bit.</summary>
public sealed class RepeatabilityTests
{
    [Theory]
    [InlineData(1, false)]
    [InlineData(3, true)]
    [InlineData(0, true)]
    public void Workers_and_evaluation_change_no_bit(int workers, bool evaluates)
    {
        using var model = Model();
        Loop(model, workers, evaluates ? Every.Steps(2) : Every.Never).Run();
        Assert.Equal(Straight(), model.Model.Weights());
    }

    [Fact]
    public void Another_seed_gives_other_weights()
    {
        using var model = Model();
        Loop(model, seed: 1).Run();
        Assert.NotEqual(Straight(), model.Model.Weights());
    }

    [Theory]
    [InlineData(null)]
    [InlineData(4)]
    public void A_cancellation_at_any_event_is_carried_on_to_the_same_weights_and_history(int? iterationsPerEpoch)
    {
        using var unbroken = Model();
        var recorder = new Recorder();
        TrainLoop<SupervisedBatch> reference = Loop(unbroken, 0, iterationsPerEpoch: iterationsPerEpoch);
        reference.Callbacks.Add(recorder);
        reference.Run();
        for (int cancelAt = 1; cancelAt < recorder.Events.Count; cancelAt += 3)
        {
            using var model = Model();
            using var cancellation = new CancellationTokenSource();
            TrainLoop<SupervisedBatch> loop = Loop(model, cancelAt % 2, iterationsPerEpoch: iterationsPerEpoch);
            loop.Callbacks.Add(new CancelAt(cancelAt, cancellation));

            loop.Run(cancellation.Token);
            TrainResult result = loop.Run();

            Assert.Equal(unbroken.Model.Weights(), model.Model.Weights());
            Assert.Equal(reference.History.Entries, result.History.Entries);
        }
    }

    [Fact]
    public void A_second_loop_does_only_the_rest()
    {
        for (int steps = 1; steps < 9; steps++)
        {
            using var model = Model();
            new TrainLoop<SupervisedBatch>(Generated.Augmented(22), model) { Steps = steps, BatchSize = 4, Accumulate = 2, Losses = CrossEntropy }.Run();
            Loop(model).Run();
            Assert.Equal(Straight(), model.Model.Weights());
        }
    }

    [Fact]
    public void A_stopped_run_can_be_carried_on()
    {
        using var model = Model();
        TrainLoop<SupervisedBatch> loop = Loop(model);
        loop.Pipeline.On(LoopEvent.StepEnd, run => run.Stop("pause"), every: 2);
        Assert.Equal(4, Enumerable.Range(0, 9).TakeWhile(_ => loop.Run().Outcome == RunOutcome.Stopped).Count());
        Assert.Equal(Straight(), model.Model.Weights());
    }

    [Theory]
    [InlineData(2, FinalizerPause.WithBackgroundThreads)]
    [InlineData(0, FinalizerPause.Always)]
    public void Forced_collections_change_no_bit_of_code_with_implicit_scalars(int workers, FinalizerPause pause)
    {
        static double[] Train(int workers)
        {
            using var net = Classifier(noisy: true);
            using var model = TopLevelModule.Supervised(net, Optim.FromTorchSharp(parameters => optim.Adam(parameters)));
            new TrainLoop<SupervisedBatch>(Generated.Augmented(400), model) { Epochs = 6, BatchSize = 4, Workers = workers, Losses = CrossEntropy }.Run();
            return net.Weights();
        }

        TorchRuntime.PauseFinalizers = pause;
        using var restore = new Undo(() => TorchRuntime.PauseFinalizers = default);
        double[] quiet = Train(workers);
        using var collecting = new Collecting();
        Assert.Equal(quiet, Train(workers));
    }

    [Theory]
    [InlineData(ScalarType.Float32)]
    [InlineData(ScalarType.Float64)]
    public void The_library_itself_needs_no_pause_under_forced_collections(ScalarType type)
    {
        SupervisedDataset blobs = Blobs(400);
        var data = new SupervisedDataset(blobs.Inputs.to(type), blobs.Targets);
        double[] Train()
        {
            using var net = Classifier().to(type);
            using var model = TopLevelModule.Supervised(net, Optim.AdamW(), Schedule.Cosine());
            var loop = new TrainLoop<SupervisedBatch>(data, model) { Epochs = 6, BatchSize = 2, Accumulate = 2, Losses = CrossEntropy, Metrics = { ["accuracy"] = Metric.Accuracy() } };
            return [.. loop.Run().History.Entries.Select(entry => entry.Value), .. net.Weights()];
        }

        double[] quiet = Train();
        using var collecting = new Collecting();
        Assert.Equal(quiet, Train());
    }

    [Fact]
    public void Large_sums_in_a_dataset_round_alike_with_and_without_workers()
    {
        Tensor large = randn(1 << 20);
        var data = new Generated(4, (index, _) => new(zeros(1), (large * (index + 1)).sum().reshape(1)));
        double[] Sums(int workers) => new EvalLoop<SupervisedBatch>(data) { BatchSize = 1, Workers = workers }.Predict().Target.Numbers();
        int threads = get_num_threads();

        Assert.Equal(Sums(0), Sums(2));
        Assert.Equal(threads, get_num_threads());
    }

    [Fact]
    public void A_run_leaves_the_callers_random_numbers_alone()
    {
        using var model = Model();
        manual_seed(3);
        double[] expected = rand(4).Numbers();
        manual_seed(3);

        Loop(model).Run();

        Assert.Equal(expected, rand(4).Numbers());
    }

    [Fact]
    public void A_callbacks_stream_depends_on_its_name_and_the_position()
    {
        static List<long> Draws(string name)
        {
            using var model = Model();
            TrainLoop<SupervisedBatch> loop = Loop(model);
            List<long> draws = [];
            loop.Pipeline.On(LoopEvent.ForwardEnd, run => draws.Add(run.RandomFor(name).NextInt64()));
            loop.Run();
            return draws;
        }

        Assert.Equal(Draws("mix"), Draws("mix"));
        Assert.Distinct([.. Draws("mix"), .. Draws("cut")]);
    }

    private static TopLevelModule<SupervisedBatch> Model() => TopLevelModule.Supervised(Classifier(noisy: true), Optim.AdamW(0.01), Schedule.Cosine(9));

    private static TrainLoop<SupervisedBatch> Loop(TopLevelModule<SupervisedBatch> model, int workers = 0, Every? every = null, int seed = 0, int? iterationsPerEpoch = null) =>
        new(Generated.Augmented(22), model)
        {
            Epochs = 3,
            BatchSize = 4,
            Accumulate = 2,
            Workers = workers,
            Seed = seed,
            IterationsPerEpoch = iterationsPerEpoch,
            Losses = CrossEntropy,
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            EvaluateEvery = every ?? (iterationsPerEpoch is null ? Every.Epochs() : Every.Steps(3)),
            Validation = new(Generated.Augmented(5), model) { BatchSize = 2, Workers = workers },
            Test = new(Generated.Augmented(5), model) { BatchSize = 2 },
        };

    private static double[] Straight()
    {
        using var model = Model();
        Loop(model, every: Every.Never).Run();
        return model.Model.Weights();
    }
}
