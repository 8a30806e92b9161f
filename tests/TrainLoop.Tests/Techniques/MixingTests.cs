using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class MixingTests
{
    [Fact]
    public void Label_smoothing_has_the_worked_value_for_each_sample()
    {
        SupervisedBatch batch = Scored(Matrix([2, 0, 0], [0, 0, 0], [5, 1, 2]), Longs(0, 1, -100));
        Close([0.3729, Math.Log(3)], Loss.CrossEntropy(labelSmoothing: 0.1).Compute(batch).Numbers(), 1e-4);
        Close([0.2395, Math.Log(3)], Loss.CrossEntropy().Compute(batch).Numbers(), 1e-4);
    }

    // Smoothed, class 0 costs 0.3729 and class 1 costs 2.1729.
    [Theory]
    [InlineData(0, 0.8395)]
    [InlineData(0.1, 0.9129)]
    public void Class_labels_mix_the_two_losses(double smoothing, double expected)
    {
        var mixer = new Swap(0.7f, 0.3f);
        Assert.Equal(expected, FirstLoss(Matrix([2, 0, 0], [2, 0, 0]), Longs(0, 1), Loss.CrossEntropy(labelSmoothing: smoothing), mixer), 1e-4);
    }

    [Fact]
    public void Float_targets_are_mixed_themselves() =>
        Assert.Equal(((3.0 * 3) + (4 * 4)) / 2, FirstLoss(Matrix([0], [0]), Matrix([0], [10]), Loss.MeanSquaredError(), new Swap(0.7f, 0.4f)), 1e-5);

    [Fact]
    public void Integer_targets_of_several_labels_mix_each_sample_s_losses()
    {
        // A logit of 2 costs 0.1269 where the label is 1, and 2.1269 where it is 0.
        double loss = FirstLoss(Matrix([2, 0], [0, 0]), Longs(1, 0, 0, 1).reshape(2, 2), Loss.BinaryCrossEntropy(), new Swap(0.7f, 0.9f));
        Assert.Equal((0.7269 + (3 * Math.Log(2))) / 4, loss, 1e-4);
    }

    [Fact]
    public void A_loss_that_gives_only_its_mean_needs_one_share_for_the_batch()
    {
        (Tensor logits, Tensor labels, BatchLoss<SupervisedBatch> mean) = (Matrix([2, 0, 0], [0, 2, 0]), Longs(0, 1), nn.CrossEntropyLoss().AsLoss());
        Refused(() => FirstLoss(logits, labels, mean, new Swap(0.7f, 0.6f)), "'only'", "Reduction.None", "PerSample");
        Assert.Equal(0.8395, FirstLoss(logits, labels, mean, new Swap(0.7f)), 1e-4);
        Assert.Equal(4, FirstLoss(logits, labels, Loss.Of<SupervisedBatch>(batch => batch.Output.sum()), new Swap(0.7f, 0.6f)));
    }

    [Fact]
    public void Accumulated_batches_give_the_update_of_one_batch_with_the_same_mixes()
    {
        (SupervisedDataset data, MixUp mixUp, nn.Module<Tensor, Tensor> net, nn.Module<Tensor, Tensor> twin) = (Blobs(11), new MixUp(1), Classifier(), Classifier());
        var loop = new TrainLoop<SupervisedBatch>(data, TopLevelModule.Supervised(net, Optim.Sgd(1)))
        {
            Epochs = 1,
            BatchSize = 4,
            Accumulate = 3,
            Losses = CrossEntropy,
            Callbacks = { mixUp },
        };
        List<(long Own, long Partner, float Share)> rows = [];
        loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) =>
            rows.AddRange(batch.Indices.Zip(mixUp.Current!.Partners.data<long>().Select(row => batch.Indices[(int)row]), mixUp.Current.Shares.data<float>())));
        loop.Run();

        (Tensor own, Tensor partner, Tensor share) = (Longs([.. rows.Select(row => row.Own)]), Longs([.. rows.Select(row => row.Partner)]), Floats([.. rows.Select(row => row.Share)]).unsqueeze(1));
        Tensor Mixed(Tensor all) => (share * all.index_select(0, own)) + ((1 - share) * all.index_select(0, partner));
        (-(Mixed(nn.functional.one_hot(data.Targets, 3)) * twin.call(Mixed(data.Inputs)).log_softmax(1)).sum() / 11).backward();
        Close(twin.parameters().SelectMany(parameter => (parameter - parameter.grad!).Numbers()), net.Weights());
        Assert.Equal(rows.Select(row => row.Own).Order(), rows.Select(row => row.Partner).Order());
        Assert.Equal(11, rows.DistinctBy(row => row.Share).Count());
    }

    // The means of max(λ, 1 − λ) are 1/2 + 2^(−2α) / (α·B(α, α)).
    [Theory]
    [InlineData(0.4, 0.8398)]
    [InlineData(1, 0.75)]
    [InlineData(0.001, 0.9993)]
    public void Shares_are_the_larger_side_of_a_beta_distribution(double alpha, double mean)
    {
        var mixUp = new MixUp(alpha);
        var loop = new TrainLoop<SupervisedBatch>(Counting(20_000), OneNumber()) { Epochs = 1, BatchSize = 20_000, Losses = Mse, Callbacks = { mixUp } };
        double[] shares = [];
        loop.Pipeline.On(LoopEvent.BatchStart, _ => shares = mixUp.Current!.Shares.Numbers());
        loop.Run();

        Assert.InRange(shares.Min(), 0.5, 1);
        Assert.Equal(mean, shares.Average(), 0.004);
    }

    [Fact]
    public void Metrics_read_unmixed_targets_and_evaluation_and_a_batch_of_one_are_left_alone()
    {
        TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(nn.Linear(1, 1));
        var data = new SupervisedDataset(Matrix([1], [2], [3], [4], [5]), Floats(0, 1, 0, 1, 1));
        var loop = new TrainLoop<SupervisedBatch>(data, model)
        {
            Epochs = 2,
            BatchSize = 4,
            Shuffle = false,
            Losses = { ["bce"] = Loss.BinaryCrossEntropy() },
            Metrics = { ["accuracy"] = Metric.Accuracy(), ["auroc"] = Metric.Auroc() },
            Validation = new(data, model),
            Callbacks = { new MixUp(5) },
        };
        List<string> targets = loop.WatchBatches(LoopEvent.BatchEnd), inputs = [];
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => inputs.Add(string.Join(' ', batch.Input.Numbers())));
        loop.Run();

        Assert.Equal("0 1 0 1|1|0 1 0 1|1", targets.Joined());
        Assert.NotEqual("1 2 3 4", inputs[0]);
        Assert.Equal(["5", "1 2 3 4 5"], inputs[1..3]);
        Assert.Equal(nn.functional.binary_cross_entropy_with_logits(((nn.Module<Tensor, Tensor>)model.Model).call(data.Inputs).squeeze(), data.Targets).item<float>(), loop.History.Latest("val/bce"), 1e-6);
        Assert.All(loop.History["train/auroc"], value => Assert.InRange(value, 0, 1));
    }

    [Fact]
    public void A_model_can_do_the_mixing_itself()
    {
        double[] Trained(MixUp mixUp)
        {
            nn.Module<Tensor, Tensor> net = nn.Sequential(new FunctionLayer(input => mixUp.MixesInputs ? input.alias() : mixUp.Current!.Blend(input)), Classifier());
            return new TrainLoop<SupervisedBatch>(Blobs(12), TopLevelModule.Supervised(net)) { Epochs = 2, BatchSize = 4, Losses = CrossEntropy, Callbacks = { mixUp } }.TrainedWeights();
        }

        Assert.Equal(Trained(new MixUp()), Trained(new MixUp { MixesInputs = false }));
        Refused(() => FirstLoss(Longs(1, 2), Longs(0, 1), Loss.CrossEntropy(), new MixUp()), "Int64", "MixesInputs");
    }

    [Theory]
    [InlineData(4, 2, 6, 0.75)]
    [InlineData(0, 0, 2, 0.9375)]
    [InlineData(7, 5, 8, 1 - (9 / 64.0))]
    public void The_box_is_clipped_and_the_share_follows_its_area(int centre, int from, int to, double expected)
    {
        Tensor pictures = stack([zeros(1, 8, 8), ones(1, 8, 8)]);
        (Tensor pasted, double share) = CutMix.Paste(pictures, Longs(1, 0), 0.75, centre, centre);

        Assert.Equal(expected, share);
        Assert.Equal(Enumerable.Range(0, 64).Select(at => at / 8 >= from && at / 8 < to && at % 8 >= from && at % 8 < to ? 1.0 : 0), pasted[0].Numbers());
        Assert.Equal(expected, pasted[1].Numbers().Average());
        Assert.Equal(0, pictures[0].Numbers().Sum());
    }

    [Fact]
    public void CutMix_mixes_targets_as_it_mixes_pixels_and_spares_the_data()
    {
        // Each picture is filled with its target, so a model that returns its mean has no error, whatever the box.
        Tensor targets = Floats(1, 2, 4, 8), pictures = targets.reshape(4, 1, 1, 1).repeat(1, 2, 5, 9);
        (double[] before, CutMix cutMix, List<double> shares) = (pictures.Numbers(), new CutMix(), []);
        var net = nn.Sequential(new FunctionLayer(input => input.mean([1, 2, 3]).unsqueeze(1)), LinearOf([1]));
        var loop = new TrainLoop<SupervisedBatch>(Datasets.FromBatches(new[] { new SupervisedBatch(pictures, targets) }), TopLevelModule.Supervised(net, Optim.Sgd(0)))
        {
            Epochs = 40,
            Losses = Mse,
            Callbacks = { cutMix },
        };
        loop.Pipeline.On(LoopEvent.BatchStart, _ => shares.Add(cutMix.Current!.Shares.item<float>()));
        loop.Run();

        Assert.InRange(loop.History["train/mse"].Max(), 0, 1e-10);
        Assert.InRange(shares.Distinct().Count(), 10, 40);
        Assert.Equal(before, pictures.Numbers());
        Refused(() => BusyLoop([new CutMix()]).Run(), "[4, 4]", "height, width");
    }

    private static double FirstLoss(Tensor outputs, Tensor targets, ILoss<SupervisedBatch> loss, BatchMixer mixer)
    {
        var net = new Constant();
        var model = new TopLevelModule<SupervisedBatch>(net, batch => batch.Output = batch.Input + net.call(batch.Input));
        return new TrainLoop<SupervisedBatch>(new SupervisedDataset(outputs, targets), model) { Epochs = 1, Shuffle = false, Losses = { ["only"] = loss }, Callbacks = { mixer } }
            .Run().History["train/loss"][0];
    }

    /// <summary>Pairs two samples with each other in given shares, and leaves the inputs.</summary>
    private sealed class Swap(params float[] shares) : BatchMixer
    {
        protected override BatchMix Mix(SupervisedBatch batch, Tensor partners, Random random) => new(Longs(1, 0), Floats(shares));
    }
}
