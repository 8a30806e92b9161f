using CsCheck;
using TorchSharp.Modules;
using TrainLoop.Utilities;

namespace TrainLoop.Tests;

/// <summary>What ranks compute, with threads as ranks.</summary>
public sealed class RankTests
{
    [Theory]
    [InlineData(2), InlineData(5)]
    public void Threads_give_what_one_process_does(int ranks) =>
        Descriptions.Agree(SharedRun.Everything(null), Assert.Single(DataParallel.Run(ranks, SharedRun.Everything).Distinct()));

    [Fact]
    public void Five_samples_on_two_ranks_weigh_three_fifths_and_two_fifths()
    {
        IReadOnlyList<(string, double)> ranks = DataParallel.Run(2, world =>
        {
            TrainLoop<SupervisedBatch> loop = new(Targets(1, 1, 1, 4, 4), On(world)) { Shuffle = false, Losses = Mse };
            List<string> seen = loop.WatchBatches();
            loop.Run();
            return (seen.Joined(), Math.Round(loop.Model.W(), 6));
        });

        // The mean target is 2.2, and w = 0.1 · 2 · 2.2.
        Assert.Equal([("1 1 1", 0.44), ("4 4", 0.44)], ranks);
    }

    [Fact]
    public void No_split_of_the_data_changes_the_update_or_loses_a_sample() => Gen.Select(Gen.Int[1, 12], Gen.Int[1, 6], Gen.Int[1, 3], Gen.Int[2, 4]).Holds(25, sizes =>
    {
        (int samples, int batchSize, int accumulate, int ranks) = sizes;
        (double W, List<string> Seen) Train(IProcessGroup? world)
        {
            TrainLoop<SupervisedBatch> loop = new(Counting(samples), On(world)) { BatchSize = batchSize, Accumulate = accumulate, Losses = Mse };
            List<string> seen = loop.WatchBatches();
            loop.Run();
            return (loop.Model.W(), seen);
        }

        IReadOnlyList<(double W, List<string> Seen)> shares = DataParallel.Run(ranks, Train);
        Close([Train(null).W], shares.Select(share => share.W).Distinct(), 1e-5);
        Assert.Equal(Enumerable.Range(0, samples).Select(index => $"{index}").Order(), shares.SelectMany(share => share.Seen).SelectMany(batch => batch.Split(' ')).Order());
    });

    [Theory]
    [InlineData(1), InlineData(2), InlineData(3), InlineData(6)]
    public void Evaluation_counts_each_sample_once(int ranks) => Assert.All(
        DataParallel.Run(ranks, world => new EvalLoop<SupervisedBatch>(Targets(10, 0, 0, 0, 0), On(world)) { Metrics = { ["mean"] = MeanTarget } }.RunPass(new() { Collect = new() })),
        result =>
        {
            Assert.Equal(2, result.Metrics["mean"], 1e-6);
            Assert.Equal([10, 0, 0, 0, 0], result.Predictions!.Target.Numbers());
            Assert.Equal([0, 1, 2, 3, 4], result.Predictions.Ids.Select(id => ((DatumId)id).Index));
        });

    [Fact]
    public void The_schedule_counts_updates_not_ranks() => Assert.All(
        DataParallel.Run(2, world => new TrainLoop<SupervisedBatch>(Counting(20), On(world, Optim.Sgd(0.6), Schedule.Of(at => at.BaseRate * (1 - ((double)at.Time / at.Total)))))
        { Epochs = 2, BatchSize = 2, Accumulate = 4, Losses = Mse }.Run()),
        result => Close([0.6, 0.5, 0.4, 0.3, 0.2, 0.1], result.History.Steps.Select(step => step.LearningRate)));

    [Fact]
    public void A_share_that_one_rank_skips_leaves_the_mean_over_the_others() => Assert.All(DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = new(Targets(1, 3, 100), On(world)) { Shuffle = false, Losses = Mse };
        if (world.Rank == 1)
            loop.Pipeline.On(LoopEvent.ForwardEnd, run => run.SkipBatch());
        return (loop.Run().Train["loss"], loop.Model.W());
    }), result => Close([5, 0.4], [result.Item1, result.Item2]));

    [Fact]
    public void A_term_that_one_rank_adds_counts_as_zero_for_the_samples_of_the_others() => Close([1.5, 1.5], DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = new(Targets(0, 0, 0, 0), On(world)) { Losses = Mse };
        if (world.Rank == 1)
            loop.Pipeline.On(LoopEvent.LossEnd, (run, batch) => run.AddLoss("extra", batch.Output + 3));
        return loop.Run().Train["loss"];
    }));

    [Fact]
    public void Gradients_in_double_precision_keep_it() => Close([0.2 + 1e-11, 0.2 + 1e-11], DataParallel.Run(2, world =>
    {
        TopLevelModule<SupervisedBatch> model = On(world);
        model.Model.to(ScalarType.Float64);
        Tensor targets = tensor([1, 1 + 1e-10], ScalarType.Float64);
        new TrainLoop<SupervisedBatch>(new SupervisedDataset(targets, targets), model) { Losses = Mse }.Run();
        return model.Model.Weights().Single();
    }), 1e-15);

    [Fact]
    public void Every_buffer_comes_from_rank_0_also_when_they_are_too_large_to_send_at_once() => Assert.All(DataParallel.Run(2, world =>
    {
        using DisposeScope scope = NewDisposeScope();
        using var net = new Constant();
        for (int index = 0; index < 3; index++)
            net.register_buffer($"table{index}", full(6_000_000, (10 * world.Rank) + index, ScalarType.Byte));
        using var model = TopLevelModule.Supervised(net);
        model.To("cpu", world);
        return net.buffers().SelectMany(table => new[] { table.min().item<byte>(), table.max().item<byte>() }).ToArray();
    }), ranges => Assert.Equal([0, 0, 1, 1, 2, 2], ranges));

    [Fact]
    public void Noise_for_the_gradients_does_not_depend_on_what_the_ranks_drew_before()
    {
        // Threads share one generator, so only rank 0 draws, while the other waits.
        static double[] Noise(int drawnBefore) => DataParallel.Run(2, world =>
        {
            TrainLoop<SupervisedBatch> loop = new(Counting(2), On(world)) { Losses = Mse };
            double[] noise = [];
            void Draw(int count)
            {
                world.Barrier();
                noise = world.Rank == 0 ? rand(count).Numbers() : [];
                world.Barrier();
            }

            loop.Pipeline.On(LoopEvent.StepStart, _ => Draw(drawnBefore));
            loop.Pipeline.On(LoopEvent.GradientsReady, _ => Draw(3));
            loop.Run();
            return noise;
        })[0];

        Assert.Equal(3, Noise(1).Intersect(Noise(7)).Count());
    }

    [Fact]
    public void Batches_that_the_caller_brings_are_weighted_by_their_sizes() => Close([0.8, 0.8], DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = new(Counting(1), On(world)) { Losses = Mse };
        Assert.Equal(4, loop.Step(world.Rank == 0 ? Batch(1, 2, 3) : Batch(10)).Count);
        return loop.Model.W();
    }));

    [Theory]
    [InlineData(false, 0.1, 1.1), InlineData(true, 0.6, 4.366667)]
    public void Batch_norm_statistics_are_one_value_on_all_ranks(bool synchronised, double mean, double variance) => Assert.All(DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = Normalising(world, nn.BatchNorm1d(1), Floats(0, 2, 10, 12), synchronised);
        loop.Run();
        return loop.Model.Model.Weights()[2..5];
    }), statistics => Close([mean, variance, 1], statistics));

    [Fact]
    public void Synchronised_batch_norm_uses_the_whole_batch() => Close(
        new[] { 1, 2, 3, 4 }.Select(value => (value - 2.5) / Math.Sqrt(1.25 + 1e-5)),
        DataParallel.Run(2, world =>
        {
            TrainLoop<SupervisedBatch> loop = Normalising(world, nn.Sequential(nn.Unflatten(1, [1, 1, 1]), nn.BatchNorm2d(1), nn.Flatten()), Floats(1, 2, 3, 4), synchronised: true);
            double[] outputs = [];
            loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => outputs = batch.Output.Numbers());
            loop.Run();
            return outputs;
        }).SelectMany(outputs => outputs));

    [Fact]
    public void A_batch_norm_that_hooks_cannot_reach_is_refused() => Refused(() => DataParallel.Run(2, world =>
    {
        BatchNorm1d norm = nn.BatchNorm1d(1);
        var model = new TopLevelModule<SupervisedBatch>(norm, batch => batch.Output = norm.forward(batch.Input));
        model.To("cpu", world);
        return new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(4, 1), ones(4)), model) { Losses = Mse, Callbacks = { new SyncBatchNorm() } }.Run();
    }), "forward()", "call()");

    [Fact]
    public void Values_and_tensors_of_unequal_length_are_joined_in_rank_order() => Assert.All(DataParallel.Run(3, world =>
    {
        (double[] sum, byte[] word) = ([world.Rank, 1], [(byte)world.Rank]);
        world.AllReduce(sum);
        world.Broadcast(word, root: 2);
        return (double[])[.. sum, word[0], .. world.Gather<int>([.. Enumerable.Repeat(world.Rank, world.Rank)]), .. world.Gather(arange(world.Rank)).Numbers()];
    }), values => Assert.Equal([3, 3, 2, 1, 2, 2, 0, 0, 1], values));

    [Fact]
    public void A_sampler_that_differs_between_ranks_follows_rank_0() => Assert.Equal(["0|2", "1|3"], DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = new(Counting(4), On(world)) { BatchSize = 2, Losses = Mse, Sampler = new Rotated(world.Rank) };
        List<string> seen = loop.WatchBatches();
        loop.Run();
        return seen.Joined();
    }));

    [Theory]
    [InlineData("cpu", "cpu"), InlineData("cuda", "cuda:0"), InlineData("CUDA:0,1", "cuda:0 cuda:1"), InlineData("cuda:0-1,3", "cuda:0 cuda:1 cuda:3")]
    public void Lists_of_devices_are_read(string text, string expected) => Assert.Equal(expected, string.Join(' ', DeviceSpec.Parse(text)));

    [Theory]
    [InlineData("", "does not name"), InlineData("cuda:", "does not name"), InlineData("cuda:3-1", "backwards"), InlineData("cuda:0-2,1", "twice"), InlineData("cuda:0-2000000000", "does not name")]
    [InlineData("cuda:0,1", "mpirun"), InlineData("cuda:99", "absent")]
    public void Wrong_lists_of_devices_are_refused(string text, string reason) => Refused(() => OneNumber().To(text), reason);

    internal static TopLevelModule<SupervisedBatch> On(IProcessGroup? world, OptimizerRecipe? optimizer = null, Schedule? schedule = null)
    {
        TopLevelModule<SupervisedBatch> model = OneNumber(optimizer, schedule);
        model.To("cpu", world);
        return model;
    }

    private static TrainLoop<SupervisedBatch> Normalising(IProcessGroup world, nn.Module<Tensor, Tensor> net, Tensor inputs, bool synchronised)
    {
        var model = TopLevelModule.Supervised(net);
        model.To("cpu", world);
        return new(new SupervisedDataset(inputs.view(-1, 1), inputs), model) { Shuffle = false, Losses = Mse, Callbacks = synchronised ? [new SyncBatchNorm()] : [] };
    }

    private sealed class Rotated(int by) : IndexSampler
    {
        public override IEnumerable<long> Indices(long sampleCount, Random random) => Enumerable.Range(by, (int)sampleCount).Select(index => index % sampleCount);
    }
}
