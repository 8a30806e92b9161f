using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class MixedPrecisionTests
{
    private static bool IsAutocasting => ones(1, 1).mm(ones(1, 1)).dtype != ScalarType.Float32;

    [Theory]
    [InlineData(ScalarType.BFloat16)]
    [InlineData(ScalarType.Float16)]
    public void Only_forward_and_loss_run_in_half_precision_and_training_comes_close(ScalarType type)
    {
        TrainLoop<SupervisedBatch> plain = AveragingTests.Noisy(), mixed = AveragingTests.Noisy(new MixedPrecision(type), new ModelEma());
        HashSet<ScalarType> inside = [], outside = [];
        HashSet<bool> inLoss = [], inEvents = [];
        ((Linear)mixed.Model.Model.children().Last()).register_forward_hook((_, _, output) => Noting(inside, output.dtype, output));
        mixed.Losses["watch"] = Loss.Of<SupervisedBatch>(batch => Noting(inLoss, IsAutocasting, batch.Output.sum() * 0));
        mixed.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => outside.Add(batch.Output.dtype), order: int.MinValue);
        mixed.Pipeline.On(LoopEvent.GradientsReady, run => outside.UnionWith(run.Optimizer.Gradients().Concat(run.Model.parameters()).Select(tensor => tensor.dtype)));
        foreach (LoopEvent loopEvent in Enum.GetValues<LoopEvent>())
            mixed.Pipeline.On(loopEvent, _ => inEvents.Add(IsAutocasting));

        Close(plain.Run().History["train/loss"], mixed.Run().History["train/loss"], 0.02);

        Assert.Equal((type, ScalarType.Float32, true, false), (inside.Single(), outside.Single(), inLoss.Single(), inEvents.Single()));
    }

    [Theory]
    [InlineData("run")]
    [InlineData("epoch")]
    [InlineData("step")]
    [InlineData("predict")]
    [InlineData("loss")]
    public void Autocast_is_off_after_an_error(string where)
    {
        void Fail(bool isDue) => _ = isDue && IsAutocasting ? throw new TimeoutException() : 0;
        using var net = new Constant();
        using var model = new TopLevelModule<SupervisedBatch>(net, batch =>
        {
            Fail(where != "loss");
            batch.Output = net.call(batch.Input);
        });
        Tensor Failing(SupervisedBatch batch)
        {
            Fail(true);
            return batch.Output;
        }

        var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Losses = { ["fails"] = Loss.Of<SupervisedBatch>(Failing) }, Callbacks = { new MixedPrecision() } };
        Assert.Throws<TimeoutException>(() => where switch
        {
            "epoch" => loop.RunEpoch(),
            "step" => loop.Step(Batch(1)),
            "predict" => loop.Predict(Split.Train),
            _ => (object)loop.Run(),
        });
        Assert.False(IsAutocasting);
    }

    // libtorch caches the casts of a convolution's weights, with or without their gradient.
    [Fact]
    public void An_evaluation_inside_a_step_leaves_neither_stale_weights_nor_a_cut_gradient()
    {
        using Conv2d net = nn.Conv2d(1, 1, 1, bias: false);
        nn.init.zeros_(net.weight);
        using var model = TopLevelModule.Supervised(net, Optim.Sgd(1));
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(1, 1, 1, 1), ones(1)), model)
        {
            Epochs = 3,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output.sum()) },
            Callbacks = { new MixedPrecision() },
        };
        loop.Pipeline.On(LoopEvent.BatchStart, run => run.Log("before", run.Evaluate(Split.Train)["up"]));
        loop.Pipeline.On(LoopEvent.BackwardStart, run => run.Log("between", run.Evaluate(Split.Train)["up"]));
        History history = loop.Run().History;
        Assert.All(["train/up", "before", "between"], name => Close([0, -1, -2], history[name]));
        Assert.False(IsAutocasting);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Gradients_are_clipped_after_they_are_unscaled(bool autocast)
    {
        TrainLoop<SupervisedBatch> loop = GradientGuardTests.Pushed([6, 0, 0, 8], 2, new ClipGradientNorm(), Half(new() { Start = 1024 }, autocast));
        Close([5], loop.Run().History["grad_norm"]);
        Close([0.6, 0.8], loop.Model.Model.Weights());
    }

    // 64 · 1024 is just beyond Float16.
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void An_overflow_skips_the_step_holds_the_schedule_and_halves_the_scale(bool autocast)
    {
        MixedPrecision mixed = Half(new() { Start = 1024 }, autocast);
        TrainLoop<SupervisedBatch> loop = GradientGuardTests.Pushed([64, 0, 0, 64], 1, Schedule.Exponential(0.5, ScheduleUnit.Step), new ClipGradientNorm(), mixed);
        Assert.Equal((1, 512), (loop.Run().Progress.Step, mixed.Scale));
        Close([0, 1], loop.Model.Model.Weights());
    }

    [Fact]
    public void The_scale_starts_at_512_and_doubles_after_500_clean_steps()
    {
        TrainLoop<SupervisedBatch> loop = GradientGuardTests.Pushed([200, 0, .. new float[2 * 501]], 1, new MixedPrecision(ScalarType.Float16));
        Assert.Equal([512, .. Enumerable.Repeat(256.0, 500), 512], ScalesOf(loop));
    }

    [Fact]
    public void The_scale_has_a_ceiling_and_can_be_fixed()
    {
        Assert.Equal([2, 4, 8, 8], ScalesOf(GradientGuardTests.Pushed(new float[8], 1, Half(new() { Start = 2, CleanSteps = 1, Max = 8 }))));
        Assert.Equal([512, 512, 512], ScalesOf(GradientGuardTests.Pushed([200, 0, 0, 0, 0, 0], 1, Half(new() { Factor = 1, CleanSteps = 1 }))));
        Assert.Equal([1], ScalesOf(GradientGuardTests.Pushed([1, 1], 1, new MixedPrecision())));
    }

    [Fact]
    public void Scaling_saves_a_gradient_that_Float16_would_lose()
    {
        static double Learnt(LossScaler? scaler)
        {
            TrainLoop<SupervisedBatch> loop = GradientGuardTests.Pushed([1, 0], 1, Half(scaler));
            loop.Losses["up"] = Loss.Of<SupervisedBatch>(batch => batch.Output.sum() * -Math.Pow(2, -26));
            loop.Run();
            return loop.Model.Model.Weights()[0];
        }

        Assert.Equal((0, Math.Pow(2, -26)), (Learnt(null), Learnt(new())));
    }

    // BFloat16 has 8 bits, so 1 + 2^-10 is 1 in the product, and the update would be lost in a weight of that type.
    [Fact]
    public void Without_autocast_products_are_rounded_and_the_weights_keep_small_updates()
    {
        const double Small = 1.0 / 1024;
        Linear layer = Probes.LinearOf([1]);
        using var model = TopLevelModule.Supervised(nn.Sequential(layer, new FunctionLayer(hidden => hidden + Small)), Optim.Sgd(Small));
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(1, 1), ones(1)), model)
        {
            Epochs = 2,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
            Callbacks = { new MixedPrecision { UsesAutocast = false } },
        };
        Assert.Equal([-1 - Small, -1 - Small], loop.Run().History["train/up"]);
        Assert.Equal((ScalarType.Float32, 1 + (2 * Small)), (layer.weight.dtype, model.W()));
    }

    [Fact]
    public void Without_autocast_an_error_inside_a_layer_leaves_it_its_weights()
    {
        Sequential net = nn.Sequential(Probes.LinearOf([1.001f, 2]));
        var loop = new EvalLoop<SupervisedBatch>(Blobs(2), TopLevelModule.Supervised(net)) { Callbacks = { new MixedPrecision { UsesAutocast = false } } };
        Refused(() => loop.Run(), "cannot be multiplied");
        Assert.Equal([1.001f], net.call(Probes.Matrix([1, 0])).Numbers());
        Refused(() => new Testing.ScriptedRun().Run(new MixedPrecision { UsesAutocast = false }), "has none", "Use autocast");
    }

    [Fact]
    public void Wrong_settings_are_refused_by_name()
    {
        Refused(() => _ = new MixedPrecision(ScalarType.Float64), "Float64", "BFloat16");
        Refused(() => _ = new MixedPrecision { Scaler = new() }, "no loss scaling");
        Refused(() => _ = new LossScaler { Factor = 0.5 }, "Factor");
        Refused(() => _ = new LossScaler { Start = 0 }, "Start");
    }

    private static Tensor Noting<T>(HashSet<T> notes, T note, Tensor result)
    {
        notes.Add(note);
        return result;
    }

    private static MixedPrecision Half(LossScaler? scaler, bool autocast = true) => new(ScalarType.Float16) { Scaler = scaler, UsesAutocast = autocast };

    private static List<double> ScalesOf(TrainLoop<SupervisedBatch> loop)
    {
        List<double> scales = [];
        loop.Pipeline.On(LoopEvent.BatchStart, run => scales.Add(run.LossScale));
        loop.Run();
        return scales;
    }
}
