namespace TrainLoop.Tests;

/// <summary>What a first program prints, and the slips that it makes.</summary>
public sealed class NewcomerTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_second_program_predicts_without_dropout_gradients_or_leaks()
    {
        string path = _folder.PathOf("model.safetensors");
        using var trained = Classifier(noisy: true);
        TopLevelModule.Supervised(trained).Save(path);
        using var net = nn.Sequential(nn.Linear(4, 16), nn.BatchNorm1d(16), nn.Tanh(), nn.Dropout(0.3), nn.Linear(16, 3));
        using Tensor inputs = randn(5, 4);

        using var model = TopLevelModule.Supervised(net);
        model.Load(path, weightsOnly: true);
        using Tensor outputs = model.Predict(inputs);

        trained.eval();
        Assert.Equal(trained.call(inputs).Numbers(), outputs.Numbers());
        Assert.Equal((false, true), (outputs.requires_grad, net.training));
        CollectGarbage();
        long live = Tensor.TotalCount;
        model.Predict(inputs).Dispose();
        Assert.Equal(live, Tensor.TotalCount);
    }

    [Fact]
    public void Results_print_their_values()
    {
        using var german = new CultureScope("de-DE");
        using TopLevelModule<SupervisedBatch> model = OneNumber();
        var validation = new EvalLoop<SupervisedBatch>(Targets(1.5f), model) { Metrics = { ["target"] = MeanTarget } };
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Epochs = 2, Losses = Mse, Validation = validation, EvaluateLosses = false };
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Stop("Enough."));
        model.Save(_folder.PathOf("model.safetensors"));

        Assert.Equal(["Stopped at step 1: Enough.", "train  loss: 1, mse: 1", "val    target: 1.5"], loop.Run().ToString().Split(Environment.NewLine));
        Assert.Equal("target: 1.5", validation.Run().ToString());
        Assert.Equal("All tensors match.", model.Load(_folder.PathOf("model.safetensors")).ToString());
        Refused(() => _ = validation.Run()["val/target"], "no value 'val/target', only 'target'");
    }

    [Fact]
    public void A_layer_of_the_wrong_width_is_shown_with_the_batchs_shapes()
    {
        using var model = TopLevelModule.Supervised(nn.Linear(5, 3));
        Refused(() => new TrainLoop<SupervisedBatch>(Blobs(6), model) { Losses = CrossEntropy }.Run(), "Input [6, 4]", "Target [6]", "(6x4 and 5x3)");
        Refused(() => model.Predict(ones(2, 4)), "(Input [2, 4])");
    }

    [Fact]
    public void Accuracy_refuses_the_targets_of_a_regression()
    {
        Refused(() => Metric.Accuracy().Compute(Scored(Floats(150, 80), Floats(151, 75))), "the target 151", "MeanAbsoluteError");
        Refused(() => Metric.Accuracy().Compute(Scored(Floats(1, 1).unsqueeze(1), Longs(1, 2))), "the target 2", "a score per class");
        Assert.Equal([1, 0], Metric.Accuracy().Compute(Scored(Floats(2, 2, 2), Longs(1, -100, -1))).Numbers());
    }

    [Fact]
    public void A_loss_that_pairs_every_output_with_every_target_is_refused()
    {
        static TrainResult Train(Func<SupervisedBatch, Tensor> loss) =>
            new TrainLoop<SupervisedBatch>(new SupervisedDataset(randn(3, 4), randn(3)), TopLevelModule.Supervised(nn.Linear(4, 1))) { Losses = { ["own"] = Loss.Of(loss) } }.Run();

        Refused(() => Train(batch => (batch.Output - batch.Target).square()), "[3, 3]", "[3, 1]", "broadcasting");
        Assert.Equal(RunOutcome.Completed, Train(batch => (batch.Output.flatten() - batch.Target).square()).Outcome);
    }

    [Fact]
    public void A_callback_that_kept_a_batchs_tensor_is_told_how_to()
    {
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()) { Losses = Mse };
        List<Tensor> outputs = [];
        loop.Pipeline.On(LoopEvent.BatchEnd, (_, batch) => outputs.Add(batch.Output));
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => cat(outputs));
        Refused(() => loop.Run(), "disposed, in OnEpochEnd", "run.Keep");
    }
}
