using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class MonteCarloDropoutTests
{
    [Fact]
    public void Only_dropout_stays_active_in_evaluation_and_the_modes_come_back()
    {
        Sequential net = Classifier(noisy: true);
        net.eval();
        var loop = new EvalLoop<SupervisedBatch>(Blobs(4), TopLevelModule.Supervised(net)) { Callbacks = { new MonteCarloDropout { LayerTypes = { typeof(Tanh) } } } };
        bool[] modes = [];
        loop.Pipeline.On(LoopEvent.ForwardEnd, _ => modes = [.. net.children().Select(layer => layer.training)]);
        loop.Run();

        Assert.Equal([false, false, true, true, false], modes);
        Assert.DoesNotContain(net.modules(), layer => layer.training);
    }

    // Dropout of a half makes x into 0 or 2x, whose mean and standard deviation are x.
    [Fact]
    public void Draws_differ_repeat_with_the_seed_and_bypass_the_cache()
    {
        var loop = new EvalLoop<SupervisedBatch>(Targets(1, 2, 3), TopLevelModule.Supervised(nn.Dropout(0.5))) { BatchSize = 2 };
        Assert.Equal([1, 2, 3], loop.Predict().Output.Numbers());

        using UncertainPredictions result = new MonteCarloDropout().PredictWithUncertainty(loop, draws: 1000);

        Assert.Equal([1000, 3], result.Draws.shape);
        Close([1, 1, 1], (result.Mean / Floats(1, 2, 3)).Numbers(), 0.1);
        Close([1, 2, 3], result.StandardDeviation.Numbers(), 0.02);
        Assert.Equal(result.Draws.Numbers(), new MonteCarloDropout().PredictWithUncertainty(loop, draws: 1000).Draws.Numbers());
        Assert.Equal([1, 2, 3], loop.Predict().Output.Numbers());
    }

    [Fact]
    public void Predicting_changes_no_statistic_and_leaks_no_tensor()
    {
        Sequential net = Classifier(noisy: true);
        (EvalLoop<SupervisedBatch> loop, double[] weights) = (new(Blobs(5), TopLevelModule.Supervised(net)), net.Weights());
        long before = DisposeScopeManager.Statistics.ThreadTotalLiveCount;

        using (UncertainPredictions result = new MonteCarloDropout().PredictWithUncertainty(loop, 4, batch => batch.Output.softmax(1)))
            Assert.Equal(5, result.Mean.Numbers().Sum(), 1e-5);

        Assert.Equal(before, DisposeScopeManager.Statistics.ThreadTotalLiveCount);
        Assert.Equal(weights, net.Weights());
        Refused(() => new MonteCarloDropout().PredictWithUncertainty(loop, 1), "draws");
        Refused(() => new MonteCarloDropout().PredictWithUncertainty(new EvalLoop<SupervisedBatch>(Blobs(5), TopLevelModule.Supervised(Classifier()))), "no dropout", "LayerTypes");
    }
}
