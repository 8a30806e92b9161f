using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>What a run tells and keeps of its precision, loss scale and optimizers.</summary>
public sealed class StepContextTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(1), InlineData(2)]
    public void The_scale_and_its_count_of_clean_steps_are_in_checkpoints(int ranks)
    {
        List<double> Train(IProcessGroup world, bool crashes)
        {
            (TrainLoop<SupervisedBatch> loop, List<double> scales) = (Saving(world), []);
            loop.Callbacks.Add(new MixedPrecision(ScalarType.Float16) { Scaler = new() { Start = 4, CleanSteps = 2 } });
            loop.Pipeline.On(LoopEvent.BackwardEnd, run => scales.Add(run.LossScale));
            if (crashes)
                loop.CrashAfter(3);
            else
                loop.Run();
            return scales;
        }

        Assert.All(DataParallel.Run(ranks, world => Train(world, crashes: true)), scales => Assert.Equal([4, 4, 8], scales));
        Assert.All(DataParallel.Run(ranks, world => Train(world, crashes: false)), scales => Assert.Equal([8, 16, 16], scales));
    }

    [Fact]
    public void A_loss_scale_that_a_callback_has_turned_comes_back()
    {
        List<double> scales = [];
        TrainLoop<SupervisedBatch> Doubling()
        {
            TrainLoop<SupervisedBatch> loop = Saving(null);
            loop.Pipeline.On(LoopEvent.StepEnd, run => scales.Add(run.LossScale *= 2));
            return loop;
        }

        Doubling().CrashAfter(3);
        Doubling().Run();
        Assert.Equal([2, 4, 8, 16, 32, 64], scales);
    }

    [Fact]
    public void The_configuration_names_the_half_type_of_mixed_precision()
    {
        (TrainLoop<SupervisedBatch> loop, string precision) = (Saving(null), "");
        loop.Callbacks.Add(new MixedPrecision());
        loop.Pipeline.On(LoopEvent.TrainStart, run => precision = run.Config.ToDictionary()["precision"]);
        loop.Run();
        Assert.Equal("BFloat16", precision);
    }

    [Fact]
    public void Each_event_of_an_alternating_step_tells_whose_turn_it_is()
    {
        Linear net = nn.Linear(1, 1);
        var model = TopLevelModule.Supervised(net, Optim.Alternating(new(Optim.Sgd(0.1), name => name == "weight"), new(Optim.Sgd(0.1), name => name == "bias")));
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(2, 1), ones(2)), model) { Losses = { ["first"] = Loss.MeanSquaredError(), ["second"] = Loss.MeanSquaredError() } };
        List<int> turns = [];
        foreach (LoopEvent when in new[] { LoopEvent.BackwardStart, LoopEvent.BackwardEnd, LoopEvent.GradientsReady, LoopEvent.UpdateEnd })
            loop.Pipeline.On(when, run => turns.Add(run.Optimizers.ToList().IndexOf(run.Optimizer)));
        loop.Run();
        Assert.Equal([0, 0, 0, 0, 1, 1, 1, 1], turns);
    }

    private TrainLoop<SupervisedBatch> Saving(IProcessGroup? world) =>
        new(Counting(12), RankTests.On(world)) { BatchSize = 2, Losses = Mse, Checkpoints = new(_folder.Root) { EverySteps = 1 } };
}
