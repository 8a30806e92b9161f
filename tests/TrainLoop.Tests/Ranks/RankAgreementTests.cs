using static TrainLoop.Tests.RankTests;

namespace TrainLoop.Tests;

/// <summary>Where ranks could part ways without a word.</summary>
public sealed class RankAgreementTests
{
    [Fact]
    public void The_learning_rate_metric_is_that_of_the_last_batch_although_a_rank_had_no_part_in_it() => Close([0.2, 0.2], DataParallel.Run(2, world =>
    {
        TopLevelModule<SupervisedBatch> model = On(world, schedule: Schedule.Of(at => 0.1 * (at.Time + 1)));
        return new TrainLoop<SupervisedBatch>(Counting(3), model) { BatchSize = 2, Losses = Mse, Metrics = { ["rate"] = Metric.LearningRate(model) } }.Run().Train["rate"];
    }));

    [Fact]
    public void Batches_that_the_caller_brings_weigh_each_loss_by_its_own_items() => Close([2.1, 2.1], DataParallel.Run(2, world =>
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), On(world))
        {
            Losses =
            {
                ["mse"] = Loss.MeanSquaredError(),
                ["odd"] = Loss.Of<SupervisedBatch>(batch => (batch.Output - batch.Target).square()[IsOdd(batch)], itemCount: batch => IsOdd(batch).sum().item<long>()),
            },
        };
        loop.Step(world.Rank == 0 ? Batch(1, 2, 4) : Batch(11));
        // The mean of all is 4.5 and that of the odd ones 6, and w = 0.1 · 2 · (4.5 + 6).
        return loop.Model.W();
    }));

    [Fact]
    public void Predictions_and_losses_on_request_are_those_of_rank_0s_weights() => Assert.All(DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = new(Targets(0, 0), On(world)) { Losses = Mse };
        double[] After(float w, Func<double[]> ask)
        {
            if (world.Rank == 0)
                Set(loop.Model.Model, w);
            return ask();
        }

        return (double[])[.. After(3, () => loop.Predict(Split.Train).Output.Numbers()), .. After(2, () => [loop.EvaluateLoss(Split.Train)["loss"]]), .. After(5, () => [loop.EvaluateLoss(Targets(0, 0))["loss"]])];
    }), values => Assert.Equal([3, 3, 4, 25], values));

    [Fact]
    public void Other_data_is_refused_however_it_reaches_a_loop()
    {
        Func<TrainLoop<SupervisedBatch>, SupervisedDataset, object>[] ways =
        [
            (loop, data) => loop.EvaluateLoss(data), (loop, data) => loop.RunEpoch(new() { Dataset = data }),
            (loop, data) => new EvalLoop<SupervisedBatch>(data, loop.Model).Predict(), (loop, data) => new EvalLoop<SupervisedBatch>(loop.Dataset, loop.Model).RunPass(new() { Dataset = data }),
        ];
        Assert.All(ways, way => Refused(() => DataParallel.Run(2, world => way(new(Counting(4), On(world)) { Losses = Mse }, Counting(4 + world.Rank))), "Count is 4 on rank 0 and 5 on rank 1"));
    }

    [Theory]
    [InlineData(LoopEvent.StepEnd), InlineData(LoopEvent.EpochEnd)]
    public void Weights_that_one_rank_changes_alone_are_named_and_give_way_to_rank_0s(LoopEvent when)
    {
        string warning = StandardErrorOf(() => Assert.All(DataParallel.Run(2, world =>
        {
            TopLevelModule<SupervisedBatch> model = On(world);
            TrainLoop<SupervisedBatch> loop = new(Targets(0, 0), model) { Losses = Mse, Test = new(Targets(0, 0), model) };
            if (world.Rank == 0)
                loop.Pipeline.On(when, run => Set(run.Model, 3));
            return (loop.Run().History["test/loss"][0], model.W());
        }), result => Assert.Equal((9, 3), result)));

        Assert.Contains("'_w' differs between rank 0 and rank 1", Assert.Single(warning.Split('\n', StringSplitOptions.RemoveEmptyEntries)), StringComparison.Ordinal);
    }

    [Fact]
    public void A_step_that_is_stopped_leaves_the_same_statistics_on_all_ranks() => Close([0.1, 0.1], DataParallel.Run(2, world =>
    {
        var model = TopLevelModule.Supervised(nn.BatchNorm1d(1));
        model.To("cpu", world);
        TrainLoop<SupervisedBatch> loop = new(new SupervisedDataset(Floats(0, 2, 10, 12).view(4, 1), zeros(4)), model) { Shuffle = false, Losses = Mse };
        loop.Pipeline.On(LoopEvent.BatchEnd, run => run.Stop("enough"));
        loop.Run();
        return model.Model.Weights()[2];
    }));

    [Theory]
    [InlineData(1, null), InlineData(null, 1)]
    public void A_stop_on_hearing_of_a_save_reaches_the_ranks_that_do_not_write(int? everySteps, int? everyEpochs)
    {
        using var folder = new TempFolder();
        (RunOutcome outcome, long step) = Assert.Single(DataParallel.Run(2, world =>
        {
            TrainResult result = new TrainLoop<SupervisedBatch>(Counting(8), On(world))
            {
                Epochs = 4,
                BatchSize = 2,
                Losses = Mse,
                Checkpoints = new(folder.Root) { EverySteps = everySteps, EveryEpochs = everyEpochs },
                Callbacks = { new StopWhenSaved() },
            }.Run();
            return (result.Outcome, result.Progress.Step);
        }).Distinct());

        Assert.Equal(RunOutcome.Stopped, outcome);
        Assert.InRange(step, 1, everySteps is null ? 8 : 2);
    }

    [Fact]
    public void Each_rank_draws_its_own_dropout_and_repeats_it()
    {
        static string MaskOn(int rank)
        {
            string mask = "";
            TrainLoop<SupervisedBatch> loop = new(Counting(2), On(new AmongItsCopies(rank))) { Seed = 7, Losses = Mse };
            loop.Pipeline.On(LoopEvent.BatchStart, _ => mask = string.Join(' ', nn.functional.dropout(ones(64)).Numbers()));
            loop.Run();
            return mask;
        }

        Assert.NotEqual(MaskOn(0), MaskOn(1));
        Assert.Equal([MaskOn(0), MaskOn(1)], [MaskOn(0), MaskOn(1)]);
    }

    [Fact]
    public void Each_rank_hears_of_its_own_predictions_with_their_targets_rows_and_split() => Assert.Equal(["Test 0 5 0|Test 0 7 2", "Test 0 6 1"], DataParallel.Run(2, world =>
    {
        (TopLevelModule<SupervisedBatch> model, List<string> heard) = (On(world), []);
        TrainLoop<SupervisedBatch> loop = new(Counting(1), model) { Losses = Mse, Test = new(Targets(5, 6, 7), model) { BatchSize = 2 } };
        loop.Pipeline.On(LoopEvent.BatchPredicted, (run, batch) => heard.Add($"{run.Split} {batch.Output.Numbers().Single()} {batch.Target.Numbers().Single()} {batch.Indices.Single()}"));
        loop.Predict(Split.Test, new() { RaiseBatchEvents = true });
        return heard.Joined();
    }));

    [Fact]
    public void A_dry_run_works_on_several_ranks() =>
        Assert.All(DataParallel.Run(3, world => new TrainLoop<SupervisedBatch>(Counting(7), On(world)) { BatchSize = 2, Losses = Mse }.DryRun()), report => Assert.Empty(report.Problems));

    private static Tensor IsOdd(SupervisedBatch batch) => batch.Target.remainder(2).eq(1);

    private static void Set(nn.Module model, float w) => model.parameters().Single().detach().fill_(w);

    private sealed class StopWhenSaved : Callback
    {
        public override void OnSaved(IRunContext run, string path) => run.Stop("saved");
    }

    /// <summary>One of two ranks, whose partner always says the same. Unlike threads, it has libtorch's generator to itself.</summary>
    private sealed class AmongItsCopies(int rank) : ProcessGroup(rank, 2, rank)
    {
        protected override void Copy(Span<byte> data, int root)
        {
        }

        protected override void Concatenate(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths)
        {
            own.CopyTo(all);
            own.CopyTo(all[own.Length..]);
        }
    }
}
