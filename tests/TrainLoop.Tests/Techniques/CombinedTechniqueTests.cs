using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class CombinedTechniqueTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Together_they_resume_with_the_same_bits_and_leak_no_tensor(bool averagedTeacher)
    {
        ICallback<SupervisedBatch>[] All()
        {
            var ema = new ModelEma(0.5);
            return [averagedTeacher ? new SelfDistillation(ema) : new SelfDistillation(), ema, new PgdAdversarialTraining { Moves = 2 }, new MixUp(), new MonteCarloDropout()];
        }

        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> unbroken = BusyLoop(All());
        unbroken.AssertNoLeak();
        BusyLoop(All(), folder.Root).CrashAfter(5);
        TrainLoop<SupervisedBatch> resumed = BusyLoop(All(), folder.Root);

        Assert.Equal(unbroken.Model.Model.Weights(), resumed.TrainedWeights());
        Assert.Equal(unbroken.History.Entries, resumed.History.Entries);
    }

    [Fact]
    public void Mixed_precision_and_clipping_change_their_losses_only_by_rounding()
    {
        IReadOnlyList<double> Losses(params ICallback<SupervisedBatch>[] more) =>
            BusyLoop([new MixUp(), new SelfDistillation(), new PgdAdversarialTraining { Moves = 1 }, new ClipGradientNorm(1), new ActivationStats(), .. more]).Run().History["val/loss"];
        (IReadOnlyList<double> plain, IReadOnlyList<double> mixed) = (Losses(), Losses(new MixedPrecision()));

        Assert.NotEqual(plain, mixed);
        Close(plain, mixed, 0.02);
    }

    [Fact]
    public void Layer_statistics_see_only_the_loop_s_own_forward_passes()
    {
        var stats = new ActivationStats();
        BusyLoop([stats, new SelfDistillation(), new PgdAdversarialTraining { Moves = 1 }]).Run();
        Assert.Equal(Enumerable.Range(0, 18).Select(iteration => (long)iteration), stats.Records["0"].Select(record => record.Iteration));
    }

    [Fact]
    public void Ranks_with_uneven_shares_keep_the_same_weights_and_write_each_prediction_once()
    {
        using var folder = new TempFolder();
        (nn.Module<Tensor, Tensor>[] nets, SupervisedDataset training, SupervisedDataset held) = ([Classifier(), Classifier(), Classifier()], Blobs(16), Blobs(8, seed: 2));
        IReadOnlyList<double[]> weights = DataParallel.Run(3, world =>
        {
            using TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(nets[world.Rank]);
            model.To("cpu", world);
            using var fetch = new FetchPredictions();
            return new TrainLoop<SupervisedBatch>(training, model)
            {
                Epochs = 2,
                BatchSize = 7,
                Losses = CrossEntropy,
                Validation = new(held, model) { BatchSize = 7 },
                Callbacks =
                {
                    new MixUp(), new SelfDistillation(), new PgdAdversarialTraining { Moves = 1 }, new ActivationStats(), new GradientStats(), fetch,
                    new SavePredictions(folder.PathOf("all.csv")) { Decode = output => output.argmax(1) },
                },
            }.TrainedWeights();
        });

        Assert.All(weights, own => Assert.Equal(weights[0], own));
        Assert.Equal(
            nets[0].call(held.Inputs).argmax(1).Numbers().Zip(held.Targets.Numbers()).Select((pair, id) => $"{id},{pair.First},{pair.Second}"),
            File.ReadAllLines(folder.PathOf("all.csv"))[1..]);
    }
}
