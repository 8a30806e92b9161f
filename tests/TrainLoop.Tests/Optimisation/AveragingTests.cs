using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class AveragingTests
{
    [Fact]
    public void The_average_starts_as_a_copy_and_moves_after_every_step()
    {
        using var model = OneNumber(Optim.Sgd(0.5));
        var ema = new ModelEma();
        var loop = new TrainLoop<SupervisedBatch>(Targets(1, 1), model) { BatchSize = 1, Losses = Mse, Callbacks = { ema } };
        List<double> seen = [];
        loop.Pipeline.On(LoopEvent.StepEnd, run => seen.Add(Averaged(ema, run, model.W)), order: int.MaxValue);
        loop.Run();
        Close([0.01, 0.0199], seen);
        Assert.Equal(1, model.W());
    }

    [Fact]
    public void Buffers_are_averaged_counters_copied_and_a_resume_carries_on_from_the_live_weights()
    {
        using var folder = new TempFolder();
        (TrainLoop<SupervisedBatch>, Buffered) Make(FinalWeights atEnd)
        {
            var net = new Buffered();
            var loop = new TrainLoop<SupervisedBatch>(Targets(0), TopLevelModule.Supervised(net, Optim.Sgd(2)))
            {
                Epochs = 2,
                Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
                Checkpoints = new(folder.Root),
                Callbacks = { new ModelEma(0.5) { AtEnd = atEnd } },
            };
            return (loop, net);
        }

        Make(FinalWeights.LastAverage).Item1.CrashAfter(1);
        foreach ((FinalWeights atEnd, double value) in new[] { (FinalWeights.LastAverage, 2.5), (FinalWeights.Live, 4) })
        {
            (TrainLoop<SupervisedBatch> loop, Buffered net) = Make(atEnd);
            loop.Run();
            Assert.Equal([value, value, 2, double.NegativeInfinity], net.Values);
        }
    }

    [Fact]
    public void The_rule_and_the_interval_can_be_replaced_and_skipped_steps_do_not_count()
    {
        Assert.Equal(2 + 4 + 1, FinalW(new ModelEma { Every = Every.Epochs(), AtEnd = FinalWeights.LastAverage, Rule = (average, live, updates) => average + live + updates }, 2, 2));
        var ema = new ModelEma(0.5) { AtEnd = FinalWeights.LastAverage };
        TrainLoop<SupervisedBatch> loop = Climbing(3, 1, ema);
        loop.Pipeline.On(LoopEvent.GradientsReady, run =>
        {
            if (run.Epoch == 1)
                run.SkipStep();
        });
        loop.Run();
        Assert.Equal((2, 1.25), (ema.Updates, loop.Model.W()));
    }

    [Fact]
    public void The_average_is_validated_with_its_own_listeners_and_training_keeps_its_bits()
    {
        var listener = new Recorder();
        TrainLoop<SupervisedBatch> plain = Noisy(), averaged = Noisy(new ModelEma(0.8) { Listeners = { listener } });
        plain.Run();
        History history = averaged.Run().History;
        Assert.Equal(plain.Model.Model.Weights(), averaged.Model.Model.Weights());
        Assert.Equal(plain.History["val/loss"], history["val/loss"]);
        Assert.Equal(["accuracy", "ce", "loss"], history.Scope("ema").Names.Order());
        Assert.Equal((4, 0), (listener.Count(LoopEvent.EvalEnd), listener.Count(LoopEvent.StepEnd)));
    }

    // w goes 1, 2, 3, 4, 5; its average with decay 0.5 goes 0.5, 1.25, 2.125, 3.0625; validation wants 2.
    [Fact]
    public void Early_stopping_can_follow_the_average_whose_best_is_saved_and_tested()
    {
        using var folder = new TempFolder();
        string path = Path.Combine(folder.Root, "ema.safetensors");
        var stopping = new EarlyStopping("ema/loss") { HigherIsBetter = false };
        TrainResult result = Climbing(9, 1, stopping, new ModelEma(0.5) { SaveTo = path, AtEnd = FinalWeights.BestAverage }).Run();
        Assert.Equal((RunOutcome.Stopped, 4), (result.Outcome, result.Progress.Step));
        Close([1.5, 0.75, 0.125, 1.0625], result.History["ema/loss"]);
        Assert.Equal((2.125, 2.125), (result.History.Latest("test/w"), Scripted.WIn(path)));
    }

    [Fact]
    public void Early_stopping_restores_its_own_best_beside_an_average_that_only_watches()
    {
        TrainLoop<SupervisedBatch> loop = Climbing(9, 1, new EarlyStopping(), new ModelEma(0.5));
        Assert.Equal((2, 2), (loop.Run().History.Latest("test/w"), loop.Model.W()));
    }

    [Fact]
    public void Final_results_are_those_of_the_average_also_without_a_test()
    {
        var script = new Testing.ScriptedRun().WithLoss("val/loss", 1, 2, 3);
        var package = new EvaluatePackage(Metric.MeanAbsoluteError().Named("w"));
        History history = script.Run(package, new ModelEma(0.5) { AtEnd = FinalWeights.LastAverage }, new EarlyStopping(patience: 2)).History;
        Assert.Equal((3, 2.125, 2.125), (history.Latest("val/w"), history.Latest("final/val/w"), script.Weight));
    }

    [Fact]
    public void Without_validation_the_average_is_saved_after_every_epoch()
    {
        using var folder = new TempFolder();
        string path = Path.Combine(folder.Root, "new", "ema.safetensors");
        TrainLoop<SupervisedBatch> loop = Climbing(4, 1, new ModelEma(0.5) { SaveTo = path, Validate = false });
        List<double> saved = [];
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => saved.Add(Scripted.WIn(path)), order: int.MaxValue);
        Assert.False(loop.Run().History.Contains("ema/loss"));
        Assert.Equal([0.5, 1.25, 2.125, 3.0625], saved);
    }

    [Fact]
    public void An_error_in_the_averages_validation_leaves_the_live_weights()
    {
        TrainLoop<SupervisedBatch> loop = Climbing(1, 1, new ModelEma(0.5));
        loop.Pipeline.On(LoopEvent.EvalBatchStart, _ => throw new TimeoutException());
        Assert.Throws<TimeoutException>(() => loop.Run());
        Assert.Equal(1, loop.Model.W());
    }

    [Fact]
    public void A_teachers_pass_with_the_average_disturbs_no_gradient()
    {
        var ema = new ModelEma();
        TrainLoop<SupervisedBatch> plain = Noisy(), taught = Noisy(ema);
        taught.Pipeline.On(LoopEvent.BatchStart, run => ema.UseAverage(run).Dispose());
        plain.Run();
        taught.Run();
        Assert.Equal(plain.Model.Model.Weights(), taught.Model.Model.Weights());
    }

    [Fact]
    public void Half_precision_weights_are_averaged_in_full_precision()
    {
        using Linear net = nn.Linear(1, 1, hasBias: false, dtype: ScalarType.BFloat16);
        var shadow = new ShadowWeights();
        nn.init.ones_(net.weight);
        shadow.Take(net);
        nn.init.constant_(net.weight, 2);
        for (int step = 0; step < 693; step++)
            shadow.Approach(net, 0.001);
        shadow.CopyTo(net);
        Assert.Equal([1.5], net.Weights());
    }

    [Fact]
    public void SWA_is_the_mean_of_the_last_epochs()
    {
        Assert.Equal((14 + 16) / 2, FinalW(new StochasticWeightAveraging(), 8, 2));
        Assert.Equal((4 + 5 + 6) / 3, FinalW(new StochasticWeightAveraging(0.5) { Every = Every.Steps(1) }, 3, 2));
    }

    [Fact]
    public void SWA_warns_when_the_run_ends_before_it_begins() =>
        Assert.Contains("averaged nothing", StandardErrorOf(() => Climbing(99, 1, new EarlyStopping(), new StochasticWeightAveraging()).Run()), StringComparison.Ordinal);

    // The rows are sorted by class, so batches in their order would have too small a variance.
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SWA_measures_batch_norm_statistics_for_the_averaged_weights(bool validate)
    {
        manual_seed(3);
        Tensor labels = arange(401).ge(200).to(ScalarType.Int64), inputs = randn(401, 4) + (labels.unsqueeze(1) * 6);
        (Linear first, BatchNorm1d norm, BatchNorm1d frozen) = (nn.Linear(4, 3), nn.BatchNorm1d(3), nn.BatchNorm1d(3));
        frozen.Freeze();
        using var model = TopLevelModule.Supervised(nn.Sequential(first, norm, frozen, nn.Linear(3, 2)), Optim.Adam(0.1));
        var data = new SupervisedDataset(inputs, labels);
        new TrainLoop<SupervisedBatch>(data, model)
        {
            Epochs = 3,
            BatchSize = 100,
            DropLast = true,
            Losses = CrossEntropy,
            Validation = new(data, model),
            Callbacks = { new StochasticWeightAveraging(0) { Validate = validate }, new FreezeBatchNorm() },
        }.Run();

        Tensor hidden = first.call(inputs);
        Close([0, 0, 0], ((norm.running_mean! - hidden.mean([0])) / hidden.std(0)).Numbers(), 0.01);
        Close([1, 1, 1], (norm.running_var! / hidden.var(0)).Numbers(), 0.03);
        Assert.Equal((0.1, 12), (norm.momentum!.Value, norm.num_batches_tracked!.item<long>()));
        Assert.Equal([1, 1, 1], frozen.running_var!.Numbers());
    }

    [Fact]
    public void Lookahead_pulls_the_weights_back_every_few_steps()
    {
        Assert.Equal(0.5, FinalW(new Lookahead(steps: 1), 1, 1));
        Assert.Equal([4, 2.5, 6.5, 5], new[] { 4, 5, 9, 10 }.Select(steps => FinalW(new Lookahead(), 1, steps)));
    }

    [Fact]
    public void Wrong_settings_are_refused_before_the_first_step()
    {
        Refused(() => _ = new ModelEma(1), "decay");
        Refused(() => _ = new ModelEma { Every = Every.Never }, "Every");
        Refused(() => _ = new Lookahead(alpha: 0), "alpha");
        Refused(() => Climbing(1, 1, new StochasticWeightAveraging { AtEnd = FinalWeights.BestAverage }).Run(), "Validate");
        Refused(() => Climbing(1, 1, new ModelEma { AtEnd = FinalWeights.BestAverage, Monitor = "acuracy" }).Run(), "acuracy", "val/loss");
    }

    internal static TrainLoop<SupervisedBatch> Noisy(params ICallback<SupervisedBatch>[] callbacks) => Noisy(null, callbacks);

    internal static TrainLoop<SupervisedBatch> Noisy(string? checkpoints, params ICallback<SupervisedBatch>[] callbacks)
    {
        var model = TopLevelModule.Supervised(Classifier(noisy: true), Optim.AdamW(0.05), Schedule.OneCycle());
        return new(Blobs(24), model)
        {
            Epochs = 4,
            BatchSize = 4,
            Accumulate = 2,
            Losses = CrossEntropy,
            Validation = new(Blobs(12, seed: 2), model) { Metrics = { ["accuracy"] = Metric.Accuracy() } },
            Checkpoints = checkpoints is null ? null : new(checkpoints) { EverySteps = 1 },
            Callbacks = callbacks,
        };
    }

    private static T Averaged<T>(WeightAveraging averaging, IRunContext run, Func<T> read)
    {
        using (averaging.UseAverage(run))
            return read();
    }

    private static double FinalW(Callback callback, int epochs, int steps)
    {
        TrainLoop<SupervisedBatch> loop = Climbing(epochs, steps, callback);
        loop.Run();
        return loop.Model.W();
    }

    /// <summary>Each step adds 1 to w, and the validation loss is its distance from 2.</summary>
    private static TrainLoop<SupervisedBatch> Climbing(int epochs, int steps, params ICallback<SupervisedBatch>[] callbacks)
    {
        TopLevelModule<SupervisedBatch> model = OneNumber(Optim.Sgd(1));
        return new(Counting(steps), model)
        {
            Epochs = epochs,
            BatchSize = 1,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
            Validation = new(Targets(2), model) { Metrics = { ["loss"] = Metric.Of<SupervisedBatch>(Distance, higherIsBetter: false) } },
            Test = new(Targets(2), model) { Metrics = { ["w"] = Metric.Of<SupervisedBatch>(batch => batch.Output, higherIsBetter: true) } },
            EvaluateLosses = false,
            Callbacks = callbacks,
        };
    }

    private static Tensor Distance(SupervisedBatch batch) => (batch.Output - batch.Target).abs();

    private sealed class Buffered : nn.Module<Tensor, Tensor>
    {
        private readonly Parameter _w = nn.Parameter(zeros(1));
        private readonly Tensor _mean = zeros(1), _count = Longs(0), _mask = Floats(float.NegativeInfinity);

        public Buffered()
            : base(nameof(Buffered)) => RegisterComponents();

        public double[] Values => [.. new[] { _w, _mean, _count, _mask }.SelectMany(Toy.Numbers)];

        public override Tensor forward(Tensor input)
        {
            _mean.add_(2);
            _count.add_(1);
            return _w.expand(input.shape);
        }
    }
}
