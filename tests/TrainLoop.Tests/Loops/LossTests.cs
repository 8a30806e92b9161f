using CsCheck;

namespace TrainLoop.Tests;

public sealed class LossTests
{
    [Fact]
    public void The_total_is_the_weighted_sum_with_the_models_penalty()
    {
        using var model = new TopLevelModule<SupervisedBatch>(new Penalised(), Optim.Sgd(0.1)) { RegularizerWeight = 0.1 };
        var loop = new TrainLoop<SupervisedBatch>(Targets(0), model)
        {
            Losses = { ["a"] = Loss.Of<SupervisedBatch>(batch => batch.Output + 2), ["b"] = Loss.Of<SupervisedBatch>(batch => batch.Output + 3, weight: 0.5) },
            Validation = new(Targets(0), model),
        };
        StepResult? step = null;
        loop.Pipeline.On(LoopEvent.StepEnd, run => step = run.Result);

        TrainResult result = loop.Run();

        Assert.Equal(["train/loss", "train/a", "train/b", "train/regularizer_loss", "val/loss", "val/a", "val/b"], result.History.Names);
        Close([3.9, 2, 3, 4, 3.5 - 0.24, 1.84, 2.84], result.History.Entries.Select(entry => entry.Value));
        Assert.Equal([new LossValue(1, 2), new LossValue(0.5, 3), new LossValue(0.1, 4)], step!.Losses.Values);
        Close([3.9, -0.16], [step.Loss, model.W()]);
    }

    [Fact]
    public void Weights_may_change_during_the_run()
    {
        using var model = new TopLevelModule<SupervisedBatch>(new Penalised(), Optim.Sgd(0));
        BatchLoss<SupervisedBatch> loss = Loss.Of<SupervisedBatch>(batch => batch.Output + 2);
        var loop = new TrainLoop<SupervisedBatch>(Counting(2), model) { BatchSize = 1, Losses = { ["a"] = loss } };
        loop.Pipeline.On(LoopEvent.BatchStart, run => (loss.Weight, run.RegularizerWeight) = (3, 0), every: 2);

        TrainResult result = loop.Run();

        Assert.Equal((6, 2), (result.Train["loss"], result.Train["a"]));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void An_epochs_value_does_not_depend_on_the_batch_size(int batchSize)
    {
        using var model = OneNumber(Optim.Sgd(0));
        var data = Targets(1, 1, 2);
        TrainResult result = new TrainLoop<SupervisedBatch>(data, model) { BatchSize = batchSize, Shuffle = false, Losses = Mse, Validation = new(data, model) { BatchSize = batchSize } }.Run();
        Assert.Equal((2, 2), (result.Train["loss"], result.Validation["mse"]));
    }

    [Fact]
    public void Metrics_are_computed_without_gradients()
    {
        var hasGraph = Metric.Of<SupervisedBatch>(batch => tensor(batch.Output.neg().requires_grad), higherIsBetter: false);
        Assert.Equal(0, new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()) { Losses = Mse, Metrics = { ["graph"] = hasGraph } }.Run().Train["graph"]);
    }

    [Fact]
    public void Callbacks_replace_outputs_add_terms_and_run_extra_passes()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(3), model) { Losses = Mse };
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => batch.Output += 1);
        loop.Pipeline.On(LoopEvent.LossEnd, run =>
        {
            SupervisedBatch extra = Batch(0);
            run.Forward(extra);
            run.AddLoss("extra", extra.Output + 10, weight: 0.5);
        });
        loop.Pipeline.On(LoopEvent.BackwardEnd, run => Refused(() => run.AddLoss("late", ones(1)), "OnLossEnd"));

        TrainResult result = loop.Run();

        Close([9, 4, 10, 0.35], [.. result.Train.Values, model.W()]);
    }

    [Fact]
    public void Stages_can_be_replaced_and_run_before_the_callbacks()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Losses = Mse, Stages = new Doubling() };
        List<double> seen = [];
        loop.Pipeline.On(LoopEvent.LossEnd, run => seen.Add(run.Result.Loss));
        loop.Pipeline.On(LoopEvent.BackwardEnd, run => seen.AddRange(run.Optimizer.Gradients()[0].Numbers()));
        loop.Pipeline.On(LoopEvent.UpdateEnd, run => seen.AddRange([model.W(), run.Optimizer.Gradients().Count]));

        loop.Run();

        Close([2, -8, 1.6, 1], seen);
        Assert.Empty(model.Optimizer.Gradients());
    }

    [Fact]
    public void Cross_entropy_gives_libtorchs_value_and_gradient_at_any_size_scale_and_weight() =>
        Gen.Select(Gen.Int[1, 300], Gen.Int[2, 30], Gen.Int[0, 3], Gen.Bool).Holds(60, sample =>
        {
            (int rows, int classes, int exponent, bool withOtherTerm) = sample;
            manual_seed(rows);
            Tensor labels = randint(classes, [rows]);
            using var net = nn.Embedding(rows, classes);
            net.weight!.detach().mul_(Math.Pow(10, exponent));
            Tensor expected = (0.5 * nn.functional.cross_entropy(net.weight, labels)) + (withOtherTerm ? net.weight.mean() : tensor(0f));
            double[] gradient = autograd.grad([expected], [net.weight])[0].Numbers();
            var loop = new TrainLoop<SupervisedBatch>(Counting(1), TopLevelModule.Supervised(net)) { Losses = { ["ce"] = Loss.CrossEntropy(weight: 0.5) } };
            if (withOtherTerm)
                loop.Pipeline.On(LoopEvent.LossEnd, (run, batch) => run.AddLoss("mean", batch.Output.mean()));
            loop.Pipeline.On(LoopEvent.GradientsReady, run => Close(gradient, run.Optimizer.Gradients()[0].Numbers(), 2e-7));

            StepResult step = loop.Step(new SupervisedBatch(arange(rows), labels));

            Assert.True(step.Stepped);
            Assert.Equal(expected.item<float>(), step.Loss, 2e-6 * Math.Pow(10, exponent));
        });

    [Theory]
    [InlineData(float.NaN, double.NaN)]
    [InlineData(float.PositiveInfinity, double.NaN)]
    [InlineData(float.NegativeInfinity, 0)]
    public void Cross_entropy_of_scores_that_are_not_finite_is_libtorchs(float other, double expected)
    {
        var data = new SupervisedDataset(Floats(1, other).unsqueeze(0), Longs(0));
        Assert.Equal(expected, nn.functional.cross_entropy(data.Inputs, data.Targets).item<float>());
        Assert.Equal(expected, new TrainLoop<SupervisedBatch>(data, TopLevelModule.Supervised(nn.Identity())) { Losses = CrossEntropy }.EvaluateLoss(Split.Train)["ce"]);
    }

    [Fact]
    public void Forward_fills_a_batch()
    {
        using var model = TopLevelModule.Supervised(nn.ReLU());
        SupervisedBatch batch = model.Forward(Batch(-1, 2));
        Assert.Equal([0, 2], batch.Output.Numbers());
        Assert.Same(model.Model, batch.Model);
    }

    private sealed class Penalised : nn.Module<SupervisedBatch, Tensor?>
    {
        private readonly Constant _constant = new();

        public Penalised()
            : base(nameof(Penalised)) => RegisterComponents();

        public override Tensor? forward(SupervisedBatch batch)
        {
            batch.Output = _constant.call(batch.Input);
            return batch.Output.mean() + 4;
        }
    }

    private sealed class Doubling : StepStages<SupervisedBatch>
    {
        public override Tensor ComputeLoss(IRunContext run, string name, ILoss<SupervisedBatch> loss, SupervisedBatch batch) => loss.Compute(batch) * 2;

        public override void Backward(IRunContext run, Tensor loss) => (loss * 2).backward();

        public override void Update(IRunContext run, IOptimizer optimizer)
        {
            optimizer.Step();
            optimizer.Step();
        }
    }
}
