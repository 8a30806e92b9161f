namespace TrainLoop.Auc.Tests;

public sealed class AucLoopTests
{
    public static TheoryData<string> Methods => Rare.Methods;

    [Theory]
    [MemberData(nameof(Methods))]
    public void Each_method_learns_one_label_and_several(string method) =>
        Assert.All([1, 3], labels =>
            Assert.InRange(Rare.Loop(method, labels, epochs: method is "margin" or "compositional" ? 40 : 25).Run().History["val/auroc"][^1], 0.9, 1));

    [Theory]
    [MemberData(nameof(Methods))]
    public void A_resumed_run_has_the_same_bits(string method)
    {
        foreach (int labels in new[] { 1, 3 })
        {
            TrainLoop<SupervisedBatch> whole = Rare.Loop(method, labels);
            whole.Run();
            long perEpoch = whole.Model.Progress.Step / 3;
            using var folder = new TempFolder();
            // Within the first epoch, at its end, and after a decay event.
            foreach (long step in new[] { 1, perEpoch, perEpoch + 1 })
            {
                using var cancellation = new CancellationTokenSource();
                TrainLoop<SupervisedBatch> part = Rare.Loop(method, labels, folder: folder.Root, workers: (int)(step % 2));
                part.Pipeline.On(LoopEvent.StepEnd, run => (run.Progress.Step == step ? cancellation : null)?.Cancel());
                Assert.Equal(RunOutcome.Cancelled, part.Run(cancellation.Token).Outcome);
            }

            TrainLoop<SupervisedBatch> rest = Rare.Loop(method, labels, folder: folder.Root);
            Assert.Equal(whole.History["train/loss"], rest.Run().History["train/loss"]);
            Assert.Equal(whole.Model.Model.Weights(), rest.Model.Model.Weights());
        }
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void No_tensor_leaks(string method)
    {
        TrainLoop<SupervisedBatch> loop = Rare.Loop(method, labels: 3, epochs: 5);
        List<long> counts = [];
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => counts.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount));
        loop.Run();
        Assert.Single(counts.Skip(2).Distinct());
    }

    [Fact]
    public void Accumulation_and_ranks_are_refused()
    {
        Refused(() => Rare.Loop("precision", accumulate: 2).Run(), "'auc'", "Accumulate");
        Assert.True(((ILoss<RankingBatch>)new NdcgLoss(5)).NeedsWholeBatch);
        Assert.True(new AucMarginLoss().For<SupervisedBatch>(batch => (batch.Output, batch.Target, batch.Indices)).NeedsWholeBatch);
        TrainLoop<SupervisedBatch>[] loops = [Rare.Loop("margin"), Rare.Loop("margin")];
        DataParallel.Run(2, world =>
        {
            loops[world.Rank].Model.To("cpu", world);
            return Record.Exception(() => loops[world.Rank].Run());
        }).ToList().ForEach(error => Assert.Contains("2 ranks", error!.Message, StringComparison.Ordinal));
    }

    [Fact]
    public void Validation_leaves_the_loss_alone()
    {
        History history = Rare.Loop("dro").Run().History;
        Assert.Equal(["val/auroc"], history.Names.Where(name => name.StartsWith("val/", StringComparison.Ordinal)));
    }

    [Fact]
    public void The_batches_follow_the_loops_seed()
    {
        Assert.Equal(Drawn(0), Drawn(0));
        Assert.NotEqual(Drawn(0), Drawn(1));

        static List<long> Drawn(int seed)
        {
            TrainLoop<SupervisedBatch> loop = Rare.Loop("cvar", seed: seed);
            List<long> drawn = [];
            loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) => drawn.AddRange(batch.Indices));
            loop.Run();
            return drawn;
        }
    }

    [Fact]
    public void A_margin_loss_without_its_optimizer_warns_once()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(0, 1), model) { Epochs = 3, Losses = { ["auc"] = new AucMarginLoss() } };
        Assert.Contains("Pesg", Assert.Single(StandardErrorOf(() => loop.Run()).Split('\n', StringSplitOptions.RemoveEmptyEntries)), StringComparison.Ordinal);
    }

    [Fact]
    public void Ready_made_batches_have_no_indices_for_a_pairwise_loss()
    {
        using var model = OneNumber();
        Refused(() => new TrainLoop<SupervisedBatch>(Batches([0, 1]), model) { Losses = { ["ap"] = new AveragePrecisionLoss() } }.Run(), "0 indices for 2 rows");
    }
}
