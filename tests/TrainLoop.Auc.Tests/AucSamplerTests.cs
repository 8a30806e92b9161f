using CsCheck;

namespace TrainLoop.Auc.Tests;

public sealed class AucSamplerTests
{
    [Fact]
    public void Every_batch_has_its_positives_and_then_its_negatives() =>
        Gen.Select(Gen.Int[1, 30], Gen.Int[1, 30], Gen.Int[2, 12], Gen.Double[0.01, 0.99]).Holds(200, drawn =>
        {
            (int positives, int negatives, int size, double rate) = drawn;
            var sampler = new DualSampler([.. Enumerable.Repeat(1.0, positives), .. new double[negatives]]) { SamplingRate = rate };
            int wanted = Math.Max(1, (int)(rate * size)), count = Math.Max(positives / wanted, negatives / (size - wanted));
            if (count == 0)
            {
                Refused(() => Pass(sampler, positives + negatives, size), "epoch would be empty");
                return;
            }

            foreach (int pass in new[] { 0, 1 })
            {
                long[][] batches = Pass(sampler, positives + negatives, size, pass);
                Assert.Equal(count, batches.Length);
                Assert.All(batches, batch => Assert.Equal(Enumerable.Range(0, size).Select(row => row < wanted), batch.Select(index => index < positives)));
            }
        });

    [Fact]
    public void A_pass_that_is_asked_for_again_is_the_same_and_a_new_run_starts_afresh()
    {
        Tensor labels = Rare.Data(40).Labels;
        (DualSampler sampler, DualSampler resumed) = (new(labels) { PositiveCount = 3 }, new(labels) { PositiveCount = 3 });
        (long[][] first, long[][] second) = (Pass(sampler, 40, 8), Pass(sampler, 40, 8, pass: 1));
        using var state = new StateBag();
        sampler.SaveState(state);
        resumed.LoadState(state);
        Assert.Equal(second, Pass(resumed, 40, 8, pass: 1));
        Assert.Equal(Pass(sampler, 40, 8, pass: 2), Pass(resumed, 40, 8, pass: 2));
        Assert.Equal(first, Pass(sampler, 40, 8));
        Refused(() => new DualSampler(1 - labels).LoadState(state), "other labels");
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void Each_block_has_both_classes_of_its_label(int count)
    {
        Tensor labels = Rare.Data(60, count).Labels;
        var sampler = new TriSampler(labels) { BatchSizePerLabel = 4, PositiveCount = 1 };
        long[][] batches = Pass(sampler, 60, 4 * count);
        Assert.Equal(60 / (4 * count), batches.Length);
        Assert.All(batches, batch =>
        {
            Assert.Equal(Enumerable.Range(0, count), sampler.LabelsOf(batch).Order());
            Assert.All(batch.Chunk(4).Zip(sampler.LabelsOf(batch)), block =>
                Assert.Equal([1, 0, 0, 0], labels[tensor(block.First)].select(1, block.Second).Numbers()));
        });
    }

    [Fact]
    public void Class_ids_are_one_hot_encoded()
    {
        Tensor ids = arange(24) % 3;
        Assert.Equal(Pass(new TriSampler(nn.functional.one_hot(ids)), 24, 4), Pass(new TriSampler(ids), 24, 4));
    }

    [Fact]
    public void Ranking_draws_cells_of_each_query_once()
    {
        // Item q is the only relevant one of query q.
        var sampler = new TriSampler(eye(6, 4) * 3)
        {
            Mode = TriSamplerMode.Ranking,
            BatchSizePerLabel = 3,
            LabelsPerRound = 2,
            PositiveCount = 1,
            Shuffle = false,
            Shuffler = (_, _) => { }
        };
        long[][] batches = Pass(sampler, 24, 6);
        (long Item, long Query)[][] expected = [[(0, 0), (1, 0), (2, 0), (1, 1), (0, 1), (2, 1)], [(2, 2), (0, 2), (1, 2), (3, 3), (0, 3), (1, 3)]];
        Assert.Equal(expected, batches.Select(batch => batch.Select(cell => Math.DivRem(cell, 4)).ToArray()));
        Assert.Equal([2, 3], sampler.LabelsOf(batches[1]));
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Refused(() => _ = new DualSampler(Floats(0, 1, float.NaN)), "NaN in row 2");
        Refused(() => _ = new DualSampler(Floats(-1, 1)), "-1 in row 0");
        Refused(() => _ = new DualSampler(Floats(0, 0)), "no positive");
        Refused(() => _ = new DualSampler(eye(2)), "TriSampler");
        Refused(() => _ = new DualSampler(Floats(0, 1)) { SamplingRate = 1 }, "SamplingRate is 1");
        Refused(() => Pass(new DualSampler(Floats(0, 1)) { PositiveCount = 2 }, 2, 2), "no negative");
        Refused(() => Pass(new DualSampler(Floats(0, 1)), 3, 2), "2 samples", "has 3");
        Refused(() => _ = new TriSampler(Floats(0, 1, 1)), "DualSampler");
        Refused(() => _ = new TriSampler(eye(2, 3)), "label 2 has no positive");
        Refused(() => _ = new TriSampler(eye(3)) { LabelsPerRound = 4 }, "1 to 3");
        Refused(() => Pass(new TriSampler(eye(3)), 3, 2), "epoch would be empty");
        Refused(() => Pass(new TriSampler(eye(3)) { BatchSizePerLabel = 2 }, 3, 3), "multiple");
        Refused(() => new TriSampler(eye(3)).LabelsOf([0, 1]), "has not drawn");
    }

    private static long[][] Pass(PoolSampler sampler, int samples, int size, int pass = 0) =>
        [.. sampler.Batches(new SamplerRequest(samples, size, Pass: pass), new Random(pass)).Select(batch => batch.ToArray())];
}
