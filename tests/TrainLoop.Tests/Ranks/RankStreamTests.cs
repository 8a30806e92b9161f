using CsCheck;
using static TrainLoop.Tests.RankTests;

namespace TrainLoop.Tests;

/// <summary>Ready-made batches on several ranks.</summary>
public sealed class RankStreamTests
{
    [Fact]
    public void Each_rank_takes_its_part_of_every_batch() => Assert.Equal(["1 2 3|6", "4 5"], DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = new(Batches([1, 2, 3, 4, 5], [6]), On(world)) { Losses = Mse };
        List<string> seen = loop.WatchBatches();
        loop.Run();
        return seen.Joined();
    }));

    [Fact]
    public void A_stream_of_unknown_length_gives_the_weights_values_and_predictions_of_one_rank() =>
        Gen.Select(Gen.Int[0, 9].Select(target => (float)target).Array[1, 5].Array[1, 4], Gen.Int[1, 3], Gen.Int[2, 4], Gen.Int[0, 1]).Holds(20, sample =>
        {
            (float[][] batches, int accumulate, int ranks, int workers) = sample;
            double[] Train(IProcessGroup? world)
            {
                (IDataset<SupervisedBatch> data, TopLevelModule<SupervisedBatch> model) = (Datasets.FromBatches(_ => batches.Select(Batch)), On(world));
                var loop = new TrainLoop<SupervisedBatch>(data, model) { Epochs = 2, Accumulate = accumulate, Workers = workers, Losses = Mse, Validation = new(data, model) };
                return [.. loop.Run().History.Entries.Select(entry => entry.Value), model.W(), .. loop.Predict(Split.Validation).Target.Numbers()];
            }

            double[] expected = Train(null);
            Assert.Equal("", StandardErrorOf(() => Assert.All(DataParallel.Run(ranks, Train), values => Close(expected, values, 1e-4))));
        });

    [Fact]
    public void A_run_resumes_in_the_middle_of_a_stream_on_another_number_of_ranks()
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> Make(IProcessGroup world) => new(Batches([1, 3], [4, 5, 6]), On(world)) { Losses = Mse, Checkpoints = new(folder.Root) { EverySteps = 1 } };
        DataParallel.Run(2, world =>
        {
            Make(world).CrashAfter(1);
            return 0;
        });

        // The loss is 5 at w = 0, and then the mean of 3.6², 4.6² and 5.6².
        Assert.All(DataParallel.Run(3, world => Make(world).Run().Train["loss"]), loss => Assert.Equal((10 + 65.48) / 5, loss, 1e-5));
    }

    [Fact]
    public void A_batch_type_of_your_own_needs_a_slice_function()
    {
        Named[] batches = [new(["a", "b", "c"], Floats(1, 2, 3))];
        var data = Datasets.FromBatches(batches, slice: (batch, rows) => new Named(batch.Names[rows], batch.Values[rows]));
        static IReadOnlyList<string> Seen(IDataset<Named> data) => DataParallel.Run(2, world =>
        {
            var model = new TopLevelModule<Named>(nn.Identity(), _ => { });
            model.To("cpu", world);
            (EvalLoop<Named> loop, string seen) = (new(data, model), "");
            loop.Pipeline.On(LoopEvent.EvalBatchEnd, (_, batch) => seen = string.Concat(batch.Names) + string.Concat(batch.Values.Numbers()));
            loop.Run();
            return seen;
        });

        Assert.Equal(["ab12", "c3"], Seen(data));
        Refused(() => Seen(Datasets.FromBatches(batches)), "cannot start", "slice function");
        Refused(() => Seen(Datasets.FromBatches(batches, (batch, _) => batch)), "gave 3 samples for the rows 0..2");
    }

    [Fact]
    public void A_batch_that_may_hold_more_than_rows_is_not_cut_blindly() => Assert.All([new Weighted(Floats(1, 2)), new SupervisedBatch(ones(2, 3), ones(6))], batch =>
        Refused(() => DataParallel.Run(2, world => new EvalLoop<SupervisedBatch>(Datasets.FromBatches([batch]), On(world)).Run()), batch.GetType().Name, "slice function"));

    [Theory]
    [InlineData("order", "batch 0 of the stream is 2 samples with the checksum")]
    [InlineData("size", "batch 1 of the stream is 1 samples on rank 0 and 2 samples on rank 1")]
    [InlineData("length", "batch 1 of the stream is 1 samples on rank 0 and past its end on rank 1")]
    public void Streams_that_differ_between_ranks_are_refused(string difference, string message) => Refused(() => DataParallel.Run(2, world =>
    {
        float[][] batches = world.Rank == 0 ? [[1, 2], [3]] : difference switch { "order" => [[2, 1], [3]], "size" => [[1, 2], [3, 4]], _ => [[1, 2]] };
        return new TrainLoop<SupervisedBatch>(Datasets.FromBatches(_ => batches.Select(Batch)), On(world)) { Losses = Mse }.Run();
    }), message);

    [Fact]
    public void A_refused_batch_leaves_no_tensor_behind() => Assert.Equal([0, 0], DataParallel.Run(2, world =>
    {
        var loop = new EvalLoop<SupervisedBatch>(Datasets.FromBatches(_ => Enumerable.Range(world.Rank, 1).Select(value => Batch(value, value))), On(world));
        long before = DisposeScopeManager.Statistics.ThreadTotalLiveCount;
        Refused(() => loop.Run(), "checksum");
        return DisposeScopeManager.Statistics.ThreadTotalLiveCount - before;
    }));

    private sealed class Named(string[] names, Tensor values) : MiniBatch
    {
        public string[] Names => names;

        public Tensor Values => values;
    }

    private sealed class Weighted(Tensor values) : SupervisedBatch(values, values);
}
