using CsCheck;

namespace TrainLoop.Tests;

public sealed class DatasetTests
{
    [Fact]
    public void An_id_follows_its_sample_into_batches_and_predictions_and_fetches_it_again()
    {
        var data = new Generated(5, (index, random) => new(tensor(random.NextSingle()), tensor((float)index)), "val");
        using var model = OneNumber();
        var loop = new EvalLoop<SupervisedBatch>(data.Subset([4, 1]), model);

        using Predictions predictions = loop.Predict(new() { IncludeInputs = true });

        Assert.Equal([new DatumId("Generated", "memory", "val", 4), new DatumId("Generated", "memory", "val", 1)], predictions.Ids);
        Assert.Equal(predictions["Input"].Numbers(), predictions.Ids.SelectMany(id => data.FromId(id).Input.Numbers()));
        Assert.Throws<KeyNotFoundException>(() => data.FromId(new DatumId("Generated", "memory", "train", 4)));
        Assert.Throws<KeyNotFoundException>(() => data.FromId(new DatumId("Generated", "memory", "val", 5)));
    }

    [Fact]
    public void The_loop_wins_over_the_datum_and_the_datum_over_32()
    {
        IDataset<SupervisedBatch> opinionated = Datasets.FromList<Opinionated, SupervisedBatch>([new(1), new(2), new(3)]);
        using var model = OneNumber();
        var train = new TrainLoop<SupervisedBatch>(opinionated, model) { Shuffle = false, Losses = Mse };
        List<string> seen = train.WatchBatches();
        train.Run();

        Assert.Equal(("1 2|3", 1), (seen.Joined(), train.Workers));
        Assert.Equal(7, new EvalLoop<SupervisedBatch>(opinionated.Subset([0]), model).BatchSize);
        Assert.Equal(5, new TrainLoop<SupervisedBatch>(opinionated, model) { BatchSize = 5 }.BatchSize);
        Assert.Equal((32, 0), (new TrainLoop<SupervisedBatch>(Counting(1), model).BatchSize, new EvalLoop<SupervisedBatch>(Counting(1)).Workers));
    }

    [Fact]
    public void A_gather_equals_indexing_for_any_size_type_and_layout()
    {
        Tensor[] sources = [arange(12).reshape(4, 3), rand(3, 4).t(), rand(4, 200_000), rand(4, 2).gt(0.5), rand(6, 2).narrow(0, 2, 4), zeros(4, 0)];
        Assert.All(sources, source => Assert.True(source[Longs(3, 0, 3)].Equals(new SupervisedDataset(source, source).Load(new([3, 0, 3])).Input)));
        Refused(() => Counting(4).Load(new([4])), "[4]", "0 to 3");
    }

    [Fact]
    public void Stacking_unequal_shapes_names_the_field() =>
        Refused(() => SupervisedDatum.Collate([new(zeros(2), zeros(1)), new(zeros(2), zeros(3))]), "datum.Target", "[1]", "[3]");

    [Fact]
    public void A_split_deals_every_row_once_and_follows_its_seed() => Gen.Select(Gen.Int[10, 60], Gen.Double[0.1, 0.9], Gen.Int).Holds(30, sample =>
    {
        (int count, double share, int seed) = sample;
        var (kept, heldOut) = Counting(count).RandomSplit(share, seed);

        Assert.Equal(count * share, heldOut.Count, 0.5);
        Assert.Equal(Rows(Counting(count)), Rows(kept).Concat(Rows(heldOut)).Order());
        Assert.Equal(Rows(heldOut), Rows(Counting(count).RandomSplit(share, seed).HeldOut));
    });

    [Fact]
    public void A_TorchSharp_dataset_is_adapted_and_left_alive()
    {
        using var source = new Squares();
        Assert.Equal([0, 1, 4], Rows(Datasets.FromTorchSharp(source)));
        Assert.Equal([0, 1, 2], Rows(Datasets.FromTorchSharp(source, input: "label", target: "data")));
        Refused(() => Rows(Datasets.FromTorchSharp(source, input: "image")), "'image'", "'data'");
    }

    [Fact]
    public void Wrong_rows_and_shares_are_refused()
    {
        Refused(() => Counting(3).Subset([0, 3]), "row 3", "0 to 2");
        Refused(() => Counting(3).RandomSplit(0.01), "heldOut");
        Refused(() => Batches([1]).RandomSplit(0.5), "Ready-made");
    }

    [Fact]
    public void Random_streams_depend_on_seed_pass_and_index_only()
    {
        var request = new BatchRequest([1, 2]) { Seed = 3, Pass = 4 };
        long Draw(BatchRequest from, long index = 1) => from.RandomFor(index).NextInt64();

        Assert.Equal(Draw(request), Draw(request with { Indices = [9], Epoch = 7 }));
        Assert.Distinct([Draw(request), Draw(request, 2), Draw(request with { Seed = 4, Pass = 3 }), Draw(request with { Pass = 5 }), request.RandomForBatch().NextInt64()]);
    }

    [Fact]
    public void The_generator_is_SplitMix64()
    {
        // The first outputs of the published generator for the state 0.
        var random = new SeededRandom(0);
        Assert.Equal([0xE220A8397B1DCDAF >> 11, 0x6E789E6AA1B965F4UL >> 11], [(ulong)(random.NextDouble() * (1UL << 53)), (ulong)(random.NextDouble() * (1UL << 53))]);
    }

    [Fact]
    public void Every_order_is_equally_likely()
    {
        var counts = Enumerable.Range(0, 6000).CountBy(pass => string.Concat(SeededRandom.Permutation(3, SeededRandom.For(0, RandomPurpose.Order, pass)))).ToList();
        Assert.Equal(6, counts.Count);
        Assert.All(counts, count => Assert.InRange(count.Value, 880, 1120));
    }

    private static double[] Rows(IDataset<SupervisedBatch> data) =>
        data.Load(new BatchRequest([.. Enumerable.Range(0, (int)data.Count).Select(row => (long)row)])).Target.Numbers();

    private sealed record Opinionated(float Value) : IDatum<Opinionated, SupervisedBatch>
    {
        public static LoaderDefaults Defaults => new(TrainBatchSize: 2, EvalBatchSize: 7, Workers: 1);

        public static SupervisedBatch Collate(IReadOnlyList<Opinionated> data) => Batch([.. data.Select(datum => datum.Value)]);
    }

    private sealed class Squares : utils.data.Dataset
    {
        public override long Count => 3;

        public override Dictionary<string, Tensor> GetTensor(long index) => new() { ["data"] = tensor(index), ["label"] = tensor(index * index) };
    }
}
