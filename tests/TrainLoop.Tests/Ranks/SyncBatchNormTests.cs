using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>Uneven shares, against libtorch's own batch norm on one rank.</summary>
public sealed class SyncBatchNormTests
{
    private const long Unlabelled = -100;

    [Theory]
    [InlineData(1), InlineData(2)]
    public void Samples_without_labels_pass_on_their_gradients_also_from_a_rank_without_a_loss(int accumulate) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, accumulate, 0, 1, Unlabelled, Unlabelled, Unlabelled, Unlabelled, 1, 0);
        loop.Run();
        return loop.Model.Model.Weights();
    });

    [Theory]
    [InlineData(1, 3), InlineData(2, 1), InlineData(2, 4)]
    public void The_caller_may_bring_shares_of_any_size(int accumulate, int firstShare) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, accumulate, 0, 1, 1, 0, 1, 1, 0, 0);
        foreach (long[] rows in Enumerable.Range(0, 8).Select(row => (long)row).Chunk(4))
            loop.Step(loop.Dataset.Load(new(world is null ? rows : world.Rank == 0 ? rows[..firstShare] : rows[firstShare..])));
        return loop.Model.Model.Weights();
    });

    [Theory]
    [InlineData("no batch norm", true), InlineData("no batch norm", false), InlineData("the first batch norm", false)]
    public void So_do_those_of_a_rank_whose_only_loss_goes_through_fewer_layers(string passes, bool isAdded) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, 1, 0, 1, Unlabelled, Unlabelled, Unlabelled, Unlabelled, 1, 0);
        (nn.Module[] layers, Tensor? hidden) = ([.. loop.Model.Model.children()], null);
        ((Tanh)layers[2]).register_forward_hook((_, _, output) =>
        {
            hidden = output.alias().MoveToOuterDisposeScope();
            return output;
        });
        Tensor Penalty() => (passes == "no batch norm" ? layers[0].parameters().First() : hidden!).square().mean();
        if (isAdded)
            loop.Pipeline.On(LoopEvent.LossEnd, run => run.AddLoss("penalty", Penalty()));
        else
            loop.Losses["penalty"] = Loss.Of<SupervisedBatch>(_ => Penalty());
        loop.Run();
        return loop.Model.Model.Weights();
    });

    [Fact]
    public void A_layer_that_no_loss_reaches_does_not_part_them_from_the_others() => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> plain = Loop(world, 1, 0, 1, Unlabelled, Unlabelled);
        var net = (Sequential)plain.Model.Model;
        var model = new TopLevelModule<SupervisedBatch>(net, batch => net[4].call(batch.Output = net[1].call(net[0].call(batch.Input))), Optim.Sgd(0.1));
        model.To("cpu", world);
        new TrainLoop<SupervisedBatch>(plain.Dataset, model) { Shuffle = false, Losses = CrossEntropy, Callbacks = { new SyncBatchNorm() } }.Run();
        return net.Weights();
    });

    // Once its samples are in the statistics, a share that is skipped is one without labels.
    [Theory]
    [InlineData(LoopEvent.ForwardEnd, 0, 1), InlineData(LoopEvent.LossEnd, 1, 2), InlineData(LoopEvent.BackwardStart, 0, 2)]
    public void A_share_that_is_skipped_after_its_forward_pass_still_passes_on_gradients(LoopEvent when, int rank, int accumulate) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, accumulate, [.. Enumerable.Range(0, 12).Select(row => world is null && row / 2 == 2 + rank ? Unlabelled : row % 2)]);
        if (world?.Rank == rank)
            loop.Pipeline.On(when, run => (run.BatchIndex == 1 ? run : null)?.SkipBatch());
        loop.Run();
        return loop.Model.Model.Weights();
    });

    [Theory]
    [InlineData(0, 1), InlineData(0, 2), InlineData(1, 2)]
    public void One_that_is_skipped_before_is_in_no_statistic_even_on_rank_0(int rank, int accumulate) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, accumulate, 0, 1, 1, 0, 1, 0, 0, 1);
        loop.Pipeline.On(LoopEvent.BatchStart, (run, batch) =>
        {
            // One rank skips in the first batch, and the other in the second.
            long skipping = (rank + run.BatchIndex) % 2;
            if (world is null)
                run.ReplaceBatch(new SupervisedBatch(batch.Input.narrow(0, 2 - (2 * skipping), 2), batch.Target.narrow(0, 2 - (2 * skipping), 2)));
            else if (world.Rank == skipping)
                run.SkipBatch();
        });
        loop.Run();
        return loop.Model.Model.Weights();
    });

    [Fact]
    public void A_batch_with_NaN_that_all_ranks_skip_leaves_the_gradients_clean() => StandardErrorOf(() => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, 2, 0, 1, 1, 0, 1, 0, 0, 1);
        loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) => batch.Input *= float.NaN, every: 2);
        loop.Pipeline.On(LoopEvent.ForwardEnd, run => run.SkipBatch(), every: 2);
        Assert.Equal(1, loop.Run().Progress.Step);
        return [.. loop.Model.Model.parameters().SelectMany(Toy.Numbers)];
    }));

    [Theory]
    [InlineData("together"), InlineData("in turns"), InlineData("separate gradients")]
    public void A_rank_without_one_of_the_losses_joins_that_backward_pass(string how) => AgreeWithOneRank(world =>
    {
        OptimizerPart[] parts = [new(Optim.Sgd(0.1), name => name[0] < '2') { Losses = ["ce", "decay"] }, new(Optim.Sgd(0.1), name => name[0] >= '2') { Losses = ["size"] }];
        TrainLoop<SupervisedBatch> plain = Loop(world, 2, 0, 1, Unlabelled, Unlabelled, Unlabelled, Unlabelled, 1, 0);
        var model = TopLevelModule.Supervised((Sequential)plain.Model.Model, how switch { "together" => Optim.Several(parts), "in turns" => Optim.Alternating(parts), _ => Optim.Sgd(0.1) });
        model.To("cpu", world);
        new TrainLoop<SupervisedBatch>(plain.Dataset, model)
        {
            BatchSize = 4,
            Accumulate = 2,
            Shuffle = false,
            SeparateLossGradients = how == "separate gradients",
            Losses =
            {
                ["ce"] = Loss.CrossEntropy(),
                // It goes through no batch norm, and only a rank with labels has it.
                ["decay"] = Loss.Of<SupervisedBatch>(_ => model.Model.parameters().First().square().sum(), 0.1, Loss.CrossEntropy().ItemCount),
                ["size"] = Loss.Of<SupervisedBatch>(batch => batch.Output.square()),
            },
            Callbacks = { new SyncBatchNorm() },
        }.Run();
        return model.Model.Weights();
    });

    [Fact]
    public void A_stop_on_one_rank_reaches_another_that_has_skipped_and_a_third_that_has_not() => Assert.All(DataParallel.Run(3, world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, 1, 0, 1, 1, 0);
        loop.Pipeline.On(LoopEvent.BatchStart, run => (world.Rank == 2 ? throw new StopTrainingException("enough") : world.Rank == 1 ? run : null)?.SkipBatch());
        return loop.Run();
    }), result => Assert.Equal((RunOutcome.Stopped, "enough", 0), (result.Outcome, result.StopReason, result.Progress.Step)));

    [Fact]
    public void Shares_that_go_through_different_layers_are_refused() => Refused(() => DataParallel.Run(2, world =>
    {
        BatchNorm1d[] norms = [nn.BatchNorm1d(1), nn.BatchNorm1d(1)];
        var model = new TopLevelModule<SupervisedBatch>(nn.Sequential(norms), batch => batch.Output = norms[world.Rank].call(batch.Input));
        model.To("cpu", world);
        return new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(4, 1), ones(4)), model) { Losses = Mse, Callbacks = { new SyncBatchNorm() } }.Run();
    }), "another rank", "same batch norm layers");

    private static void AgreeWithOneRank(Func<IProcessGroup?, double[]> train)
    {
        double[] expected = train(null);
        Assert.All(DataParallel.Run(2, train), weights => Close(expected, weights, 1e-5));
    }

    private static TrainLoop<SupervisedBatch> Loop(IProcessGroup? world, int accumulate, params long[] labels)
    {
        using var generator = new Generator(3);
        Sequential net = nn.Sequential(nn.Linear(3, 4), nn.BatchNorm1d(4), nn.Tanh(), nn.Linear(4, 4), nn.BatchNorm1d(4), nn.Linear(4, 2));
        foreach (Parameter parameter in net.parameters())
            parameter.detach().copy_(randn(parameter.shape, generator: generator));
        var model = TopLevelModule.Supervised(net, Optim.Sgd(0.1));
        model.To("cpu", world);
        return new(new SupervisedDataset(randn([labels.Length, 3], generator: generator), Longs(labels)), model)
        {
            BatchSize = 4,
            Accumulate = accumulate,
            Shuffle = false,
            Losses = CrossEntropy,
            Callbacks = { new SyncBatchNorm() },
        };
    }
}
