namespace TrainLoop.Tests;

public sealed class EvaluationTests
{
    [Fact]
    public void Evaluation_sees_each_sample_once_in_order_and_puts_modes_back()
    {
        using var net = Classifier(noisy: true);
        (nn.Module norm, nn.Module dropout) = ((nn.Module)net[1], (nn.Module)net[3]);
        norm.eval();
        using var model = TopLevelModule.Supervised(net);
        double[] before = net.Weights();
        var loop = new EvalLoop<SupervisedBatch>(Blobs(7), model) { BatchSize = 3, Metrics = { ["ce"] = Loss.CrossEntropy() } };
        List<long> rows = [];
        loop.Pipeline.On(LoopEvent.EvalBatchEnd, (_, batch) =>
        {
            Assert.False(batch.Output.requires_grad || dropout.training);
            rows.AddRange(batch.Indices);
        });

        double loss = loop.Run()["ce"];

        Assert.Equal([0, 1, 2, 3, 4, 5, 6], rows);
        Assert.Equal((true, false, true, true), (net.training, norm.training, dropout.training, is_grad_enabled()));
        Assert.Equal(before, net.Weights());
        net.eval();
        Assert.Equal(nn.functional.cross_entropy(net.call(Blobs(7).Inputs), Blobs(7).Targets).item<float>(), loss, 1e-6);
    }

    [Fact]
    public void Training_mode_is_set_for_each_epoch_and_a_callbacks_change_survives_validation()
    {
        using var net = Classifier(noisy: true);
        (nn.Module norm, nn.Module dropout) = ((nn.Module)net[1], (nn.Module)net[3]);
        net.eval();
        using var model = TopLevelModule.Supervised(net);
        var loop = new TrainLoop<SupervisedBatch>(Blobs(4), model) { Epochs = 2, BatchSize = 2, Losses = CrossEntropy, EvaluateEvery = Every.Steps(1), Validation = new(Blobs(2), model) };
        List<(bool, bool)> modes = [];
        loop.Pipeline.On(LoopEvent.EpochStart, run => norm.train(run.Epoch > 0 && norm.training));
        loop.Pipeline.On(LoopEvent.BatchStart, _ => modes.Add((norm.training, dropout.training)));

        loop.Run();

        Assert.Equal([(false, true), (false, true), (true, true), (true, true)], modes);
        Assert.False(net.training);
    }

    [Fact]
    public void Without_a_model_a_loop_walks_the_data_and_can_describe_its_first_batch()
    {
        var loop = new EvalLoop<SupervisedBatch>(Targets(1, 2, 6)) { BatchSize = 2, BreakOnBatch = true, Metrics = { ["mean"] = MeanTarget } };
        string said = StandardErrorOf(() => Assert.Equal(3, loop.Run()["mean"]));
        Assert.Equal("SupervisedBatch of 2 samples: Input Float32 [2], Target Float32 [2]", said.Trim());
    }

    [Fact]
    public void A_single_pass_takes_other_data_and_a_cap()
    {
        var loop = new EvalLoop<SupervisedBatch>(Targets(9), OneNumber()) { BatchSize = 1, Metrics = { ["mean"] = MeanTarget } };
        PassResult pass = loop.RunPass(new() { Dataset = Targets(1, 3, 8), MaxBatches = 2, Collect = new() }, Split.Test);
        Assert.Equal((2, 2), (pass.Metrics["mean"], loop.History.Latest("test/mean")));
        Assert.Equal([1, 3], pass.Predictions!.Target.Numbers());
        Assert.Equal(9, loop.RunPass(new() { MaxBatches = 50 }).Metrics["mean"]);
    }

    [Fact]
    public void A_cancelled_evaluation_throws_rather_than_return_a_part()
    {
        var recorder = new Recorder();
        var loop = new EvalLoop<SupervisedBatch>(Targets(1)) { Callbacks = { recorder } };
        Assert.Throws<OperationCanceledException>(() => loop.Run(new CancellationToken(canceled: true)));
        Assert.Equal("EvalRunEnd!", recorder.Events[^1]);
    }

    [Fact]
    public void Validation_computes_the_runs_losses_unless_told_otherwise()
    {
        static string Recorded(bool losses = true, IMetric<SupervisedBatch>? replacement = null)
        {
            using var model = OneNumber(Optim.Sgd(0));
            var validation = new EvalLoop<SupervisedBatch>(Targets(3), model) { Metrics = { [replacement is null ? "mean" : "mse"] = replacement ?? MeanTarget } };
            var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Losses = { ["mse"] = Loss.MeanSquaredError(), ["once"] = new OnlyInTraining() }, EvaluateLosses = losses, Validation = validation };
            return string.Join(' ', loop.Run().Validation.Select(value => $"{value.Key}={value.Value}"));
        }

        Assert.Equal("loss=9 mse=9 mean=3", Recorded());
        Assert.Equal("mean=3", Recorded(losses: false));
        Assert.Equal("loss=9 mse=3", Recorded(replacement: MeanTarget));
        Assert.Equal("loss=3 mse=3", Recorded(replacement: Loss.MeanAbsoluteError()));
    }

    [Fact]
    public void The_training_set_is_evaluated_again_only_on_request()
    {
        TrainResult result = new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()) { Losses = Mse, EvaluateTrainingSet = true }.Run();
        Close([1, 0.64], [result.History.Latest("train/loss"), result.History.Latest("train-eval/loss")]);
    }

    [Fact]
    public void Losses_can_be_asked_for_on_any_split_or_dataset()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Losses = { ["mse"] = Loss.MeanSquaredError(weight: 2) }, Validation = new(Targets(3), model) };

        Assert.Equal([2, 1], loop.EvaluateLoss(Split.Train).Values);
        Assert.Equal([18, 9], loop.EvaluateLoss(Split.Validation).Values);
        Assert.Equal(16, loop.EvaluateLoss(Targets(4))["mse"]);
        Refused(() => loop.EvaluateLoss(Split.Test), "no Test split");
        Refused(() => loop.Predict(Split.Test), "no Test split");
        Assert.Empty(loop.History.Names);
    }

    [Fact]
    public void Predictions_come_in_dataset_order_and_can_be_collected_and_joined_in_other_ways()
    {
        using var model = TopLevelModule.Supervised(nn.ReLU());
        var loop = new TrainLoop<SupervisedBatch>(Targets(-1, 2, -3, 4), model) { BatchSize = 2 };

        using Predictions plain = loop.Predict(Split.Train);
        using Predictions own = loop.Predict(Split.Train, new PredictOptions<SupervisedBatch>(batch => [("twice", batch.Output * 2)]) { Join = pieces => stack(pieces) });

        Assert.Equal(["Output", "Target"], plain.Tensors.Keys.Order());
        Assert.Equal([0, 2, 0, 4, -1, 2, -3, 4, 0, 1, 2, 3], [.. plain.Output.Numbers(), .. plain.Target.Numbers(), .. plain.Indices]);
        Assert.Equal([2, 2], own["twice"].shape);
        Assert.Equal([0, 4, 0, 8], own["twice"].Numbers());
    }

    [Fact]
    public void Predictions_and_losses_are_cached_until_the_model_changes()
    {
        using var model = OneNumber();
        var recorder = new Recorder();
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Losses = Mse, Callbacks = { recorder } };
        int Passes(Action action)
        {
            recorder.Events.Clear();
            action();
            return recorder.Count(LoopEvent.EvalStart);
        }

        void Both()
        {
            using Predictions predictions = loop.Predict(Split.Train);
            Close([model.W(), Math.Pow(model.W() - 1, 2)], [.. predictions.Output.Numbers(), loop.EvaluateLoss(Split.Train)["loss"]]);
            predictions.Output.fill_(99);
        }

        Assert.Equal((2, 0), (Passes(Both), Passes(Both)));
        Assert.Equal((1, 1), (Passes(() => loop.Predict(Split.Train, new() { Force = true })), Passes(() => loop.EvaluateLoss(Split.Train, force: true))));
        Assert.Equal((1, 1), (Passes(() => loop.Predict(Split.Train, new() { RaiseBatchEvents = true })), recorder.Count(LoopEvent.BatchPredicted)));
        loop.Run();
        Assert.Equal((2, 0), (Passes(Both), recorder.Count(LoopEvent.BatchPredicted)));
        model.Model.load_state_dict(new() { ["_w"] = Floats(3) });
        Assert.Equal((2, 0), (Passes(Both), Passes(Both)));
    }

    [Fact]
    public void A_cached_total_follows_the_weights_of_the_losses()
    {
        BatchLoss<SupervisedBatch> loss = Loss.MeanSquaredError();
        var loop = new TrainLoop<SupervisedBatch>(Targets(3), OneNumber()) { Losses = { ["mse"] = loss } };
        Assert.Equal(9, loop.EvaluateLoss(Split.Train)["loss"]);

        loss.Weight = 2;

        Assert.Equal(18, loop.EvaluateLoss(Split.Train)["loss"]);
    }

    [Fact]
    public void A_callback_can_predict_in_the_middle_of_a_batch_without_changing_the_run()
    {
        static double[] Train(bool predicts)
        {
            using var model = TopLevelModule.Supervised(Classifier(noisy: true));
            var loop = new TrainLoop<SupervisedBatch>(Blobs(8), model) { BatchSize = 4, Losses = CrossEntropy };
            if (predicts)
                loop.Pipeline.On(LoopEvent.BatchStart, run => Assert.Equal([8, 3], run.Predict(Split.Train).Output.shape));
            return [loop.Run().Train["loss"], .. model.Model.Weights()];
        }

        Assert.Equal(Train(predicts: false), Train(predicts: true));
    }

    [Fact]
    public void Predicting_while_predicting_is_refused()
    {
        var loop = new EvalLoop<SupervisedBatch>(Targets(1), OneNumber());
        loop.Pipeline.On(LoopEvent.EvalEnd, run => run.Predict(Split.Validation));
        Refused(() => loop.Run(), "Phase.Predict");
    }

    private sealed class OnlyInTraining : ILoss<SupervisedBatch>
    {
        public bool TrainingOnly => true;

        public Tensor Compute(SupervisedBatch batch) => batch.Output + 100;
    }
}
