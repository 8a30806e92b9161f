using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class FreezingTests
{
    [Fact]
    public void All_but_the_head_keep_their_bits_for_the_first_epochs_despite_decay()
    {
        TrainLoop<SupervisedBatch> loop = AveragingTests.Noisy(new FreezeForEpochs(2));
        List<string> moved = WatchMoves(loop);
        loop.Run();
        Assert.Equal("4|4|0 1 4|0 1 4", moved.Joined());
    }

    [Fact]
    public void Chosen_modules_get_their_earlier_trainability_back_also_after_a_resume()
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> Make()
        {
            TrainLoop<SupervisedBatch> loop = AveragingTests.Noisy(folder.Root);
            nn.Module[] layers = [.. loop.Model.Model.children()];
            layers[1].Freeze();
            loop.Callbacks.Add(new FreezeForEpochs(2, layers[1], layers[4]));
            return loop;
        }

        Make().CrashAfter(4);
        TrainLoop<SupervisedBatch> resumed = Make();
        List<string> moved = WatchMoves(resumed);
        resumed.Run();
        Assert.Equal("0|0 4|0 4", moved.Joined());
    }

    [Fact]
    public void A_run_that_ends_while_frozen_leaves_the_model_trainable()
    {
        TrainLoop<SupervisedBatch> loop = AveragingTests.Noisy(new FreezeForEpochs(9));
        loop.CrashAfter(1);
        Assert.All(loop.Model.Model.parameters(), parameter => Assert.True(parameter.requires_grad));
    }

    [Fact]
    public void A_module_can_be_frozen_and_unfrozen_in_the_middle_of_a_run_despite_momentum()
    {
        TrainLoop<SupervisedBatch> loop = AveragingTests.Noisy(new Lookahead(2));
        nn.Module first = loop.Model.Model.children().First();
        loop.Pipeline.On(LoopEvent.EpochStart, run => (run.Epoch == 1 ? first.Freeze : (Action)first.Unfreeze)());
        List<string> moved = WatchMoves(loop);
        loop.Run();
        Assert.Equal("0 1 4|1 4|0 1 4|0 1 4", moved.Joined());
    }

    [Theory]
    [InlineData(false, "fixed|moved|moved")]
    [InlineData(true, "fixed|fixed|fixed")]
    public void Batch_norm_statistics_stay_fixed_in_frozen_layers_or_in_all(bool all, string expected)
    {
        BatchNorm1d[] layers = [nn.BatchNorm1d(4), nn.BatchNorm1d(4), nn.BatchNorm1d(4, affine: false)];
        layers[0].Freeze();
        using var model = TopLevelModule.Supervised(nn.Sequential(layers));
        new TrainLoop<SupervisedBatch>(Blobs(8), model) { Epochs = 2, Losses = CrossEntropy, Validation = new(Blobs(4), model), Callbacks = { new FreezeBatchNorm(all) } }.Run();
        Assert.Equal(expected, layers.Select(layer => layer.running_var!.Numbers().All(value => value == 1) ? "fixed" : "moved").Joined());
        Assert.All(layers, layer => Assert.True(layer.training));
    }

    [Fact]
    public void Nothing_to_freeze_and_foreign_modules_are_refused()
    {
        Refused(() => GradientGuardTests.Pushed([1, 1], 1, new FreezeForEpochs()).Run(), "nothing to freeze");
        Refused(() => AveragingTests.Noisy(new FreezeForEpochs(1, nn.Linear(1, 1))).Run(), "not part of the model");
    }

    /// <summary>For each epoch, the children whose parameters have changed.</summary>
    private static List<string> WatchMoves(TrainLoop<SupervisedBatch> loop)
    {
        double[][] Now() => [.. loop.Model.Model.children().Select(child => child.parameters().SelectMany(Toy.Numbers).ToArray())];
        double[][] before = Now();
        List<string> moved = [];
        loop.Pipeline.On(LoopEvent.Resumed, _ => before = Now());
        loop.Pipeline.On(LoopEvent.EpochEnd, _ =>
        {
            double[][] after = Now();
            moved.Add(string.Join(' ', Enumerable.Range(0, after.Length).Where(child => !after[child].SequenceEqual(before[child]))));
            before = after;
        });
        return moved;
    }
}
