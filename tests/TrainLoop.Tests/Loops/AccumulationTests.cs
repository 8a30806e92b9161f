using CsCheck;

namespace TrainLoop.Tests;

public sealed class AccumulationTests
{
    // Negative targets are padding.
    private static Dictionary<string, ILoss<SupervisedBatch>> Masked => new()
    {
        ["masked"] = Loss.Of<SupervisedBatch>(batch => (batch.Output - batch.Target).square().masked_select(batch.Target.ge(0)), itemCount: batch => batch.Target.ge(0).sum().item<long>()),
    };

    [Fact]
    public void Uneven_batches_are_weighted_by_their_samples() => Assert.Equal(0.8, Trained(Batches([1, 2, 3], [10]), 2, Mse), 1e-6);

    // At w = 0 the gradient of (w − t)² is −2t, and the rate is 0.1.
    [Fact]
    public void Gradients_of_1_over_four_samples_and_4_over_two_give_2() => Assert.Equal(-0.2, Trained(Batches([-0.5f, -0.5f, -0.5f, -0.5f], [-2, -2]), 2, Mse), 1e-6);

    [Fact]
    public void Padding_and_a_batch_of_nothing_but_padding_change_nothing() =>
        Assert.Equal(0.8, Trained(Batches([1, 2, 3], [-1, -1, -1], [10, -1, -1]), 3, Masked), 1e-6);

    [Fact]
    public void A_step_of_nothing_but_padding_makes_no_update()
    {
        using var model = OneNumber(Optim.Sgd(0.1, momentum: 0.9));
        TrainResult result = new TrainLoop<SupervisedBatch>(Batches([1], [-1]), model) { Losses = Masked }.Run();
        Assert.Equal((RunOutcome.Completed, 1, 1.0), (result.Outcome, result.Progress.Step, result.Train["loss"]));
        Assert.Equal(0.2, model.W(), 1e-6);
    }

    [Fact]
    public void The_last_short_window_makes_a_full_update() => Assert.Equal(0.36, Trained(Batches([1], [1], [1]), 2, Mse), 1e-6);

    [Theory]
    [InlineData(0, 1.0)]
    [InlineData(1, 0.44)]
    [InlineData(2, 0.8)]
    public void A_skipped_batch_is_as_if_it_had_not_been_there(int skipped, double expected)
    {
        // The others' mean target is 5, 2.2 and 4.
        void Skip(IRunContext run)
        {
            if (run.BatchIndex == skipped)
                run.SkipBatch();
        }

        Assert.All([LoopEvent.BatchStart, LoopEvent.ForwardEnd, LoopEvent.LossEnd, LoopEvent.BackwardStart], when =>
            Assert.Equal(expected, Trained(Batches([1, 2, 3], [10], [0, 5]), 3, Mse, loop => loop.Pipeline.On(when, Skip)), 1e-6));
    }

    // The other targets that are not padding have the mean 2.2.
    [Fact]
    public void A_skipped_batch_is_taken_out_by_its_items_not_its_samples() => Assert.Equal(0.44, Trained(Batches([1, 2, 3, -1, -1], [10], [0, 5]), 3, Masked, loop =>
        loop.Pipeline.On(LoopEvent.BatchStart, run => run.SkipBatch(), every: 2)), 1e-6);

    [Fact]
    public void A_replaced_batch_is_weighted_by_its_own_size() => Assert.Equal(0.8, Trained(Batches([1], [10, 10]), 2, Mse, loop =>
        loop.Pipeline.On(LoopEvent.BatchStart, run => run.ReplaceBatch(run.BatchIndex == 0 ? Batch(1, 2, 3) : Batch(10)))), 1e-6);

    [Fact]
    public void Ending_the_phase_makes_an_update_of_what_has_been_accumulated() => Assert.Equal(0.8, Trained(Batches([1, 2, 3], [10], [99]), 3, Mse, loop =>
        loop.Pipeline.On(LoopEvent.BatchEnd, run => run.EndPhase(), every: 2)), 1e-6);

    [Theory]
    [InlineData(2, true), InlineData(3, false)]
    public void Ending_the_phase_in_its_last_step_cuts_it_short_if_a_batch_is_left(int batches, bool expected)
    {
        List<bool> cutShort = [];
        Trained(Batches([1], [2], [3]), 3, Mse, loop =>
        {
            loop.Pipeline.On(LoopEvent.BatchEnd, run => run.EndPhase(), every: batches);
            loop.Pipeline.On(LoopEvent.StepsDone, run => cutShort.Add(run.IsCutShort));
        });
        Assert.Equal([expected], cutShort);
    }

    [Fact]
    public void Any_division_of_a_batch_gives_the_same_weights_and_history() =>
        Gen.Select(Gen.Int[0, 4].Select(index => new[] { 1, 2, 3, 4, 6 }[index]), Gen.Int[13, 40], Gen.Int[0, 1000]).Holds(15, sample =>
        {
            (int batchSize, int count, int seed) = sample;
            Close(TokensAndSamples(12, count, seed), TokensAndSamples(batchSize, count, seed), 1e-10);
        });

    [Fact]
    public void Accumulation_is_exact_under_forced_collections()
    {
        double[] expected = TokensAndSamples(12, 200, 1, workers: 0);
        using var collecting = new Collecting();
        Close(expected, TokensAndSamples(2, 200, 1, workers: 1), 1e-10);
    }

    [Fact]
    public void Single_steps_accumulate_like_a_run()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), model) { Accumulate = 2, Losses = Mse, Metrics = { ["target"] = MeanTarget } };
        SupervisedBatch last = Batch(10);

        StepResult first = loop.Step(Batch(1, 2, 3)), second = loop.Step(last);

        Assert.Equal((false, 3, true, 4, 4.0), (first.Stepped, first.Count, second.Stepped, second.Count, second.Metrics["target"]));
        Close([14.0 / 3, 28.5, 0.8], [first.Loss, second.Loss, model.W()]);
        Assert.Equal([1], last.Output.shape);
        Assert.True(loop.Step(Batch(1.8f), isLast: true).Stepped);
        Assert.Equal(1, model.W(), 1e-6);
    }

    private static double Trained(IDataset<SupervisedBatch> data, int accumulate, Dictionary<string, ILoss<SupervisedBatch>> losses, Action<TrainLoop<SupervisedBatch>>? setUp = null)
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(data, model) { Accumulate = accumulate, Losses = losses };
        setUp?.Invoke(loop);
        loop.Run();
        return model.W();
    }

    /// <summary>A token loss with padding, a sample loss and a penalty together, in steps of 12 samples.</summary>
    private static double[] TokensAndSamples(int batchSize, int count, int seed, int workers = 0)
    {
        manual_seed(seed);
        Tensor labels = randint(3, [count, 5]).masked_fill(rand(count, 5).lt(rand(count, 1) * 1.3), -100);
        var data = new SupervisedDataset(randn([count, 5, 4], ScalarType.Float64), labels);
        using var net = nn.Linear(4, 3, dtype: ScalarType.Float64);
        using var model = TopLevelModule.Supervised(net, Optim.AdamW(0.05), Schedule.Cosine());
        var loop = new TrainLoop<SupervisedBatch>(data, model)
        {
            Epochs = 2,
            BatchSize = batchSize,
            Accumulate = 12 / batchSize,
            Seed = seed,
            Workers = workers,
            Losses = { ["tokens"] = Loss.CrossEntropy(classAxis: -1), ["size"] = Loss.Of<SupervisedBatch>(batch => batch.Output.square(), weight: 0.3) },
            Metrics = { ["accuracy"] = Metric.Accuracy(classAxis: -1) },
            Validation = new(data, model) { BatchSize = batchSize, Metrics = { ["accuracy"] = Metric.Accuracy(classAxis: -1) } },
        };
        loop.Pipeline.On(LoopEvent.LossEnd, run => run.AddLoss("penalty", net.weight.square().sum(), 0.01));
        History history = loop.Run().History;
        return [.. net.Weights(), .. history.Names.Order(StringComparer.Ordinal).SelectMany(name => history[name]), .. history.Steps.Select(step => step.Loss)];
    }
}
