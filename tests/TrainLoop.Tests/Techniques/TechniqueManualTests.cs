using TorchSharp.Modules;
using TrainLoop.Inspection;
using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

/// <summary>The code of the pages on inspection and on techniques.</summary>
public sealed class TechniqueManualTests
{
    [Fact]
    public void The_summary_is_as_printed()
    {
        Sequential net = Classifier();
        string table = ModelSummary.Of(net, torch.zeros(2, 4)).ToString();
        Assert.Contains(table, File.ReadAllText(Repository.PathOf("docs/inspection.md")), StringComparison.Ordinal);
    }

    [Fact]
    public void Values_are_caught_and_explained()
    {
        (Sequential net, Tensor inputs, Tensor sample) = (Classifier(), ones(5, 4), ones(4));
        nn.Module hidden = net.children().First();
        {
            using Caught<Tensor> features = hidden.CatchOutput();
            net.call(inputs);
            Tensor activations = features.Get();
            Assert.Equal([5, 16], activations.shape);
        }

        using Attribution attribution = new IntegratedGradients { Steps = 200 }.Explain(net, sample, target: 2);
        Tensor importance = attribution.Values;
        Assert.Equal(net.call(sample).Numbers()[2] - net.call(zeros(4)).Numbers()[2], importance.Numbers().Sum(), 1e-4);
    }

    [Fact]
    public void A_run_is_inspected()
    {
        TrainLoop<SupervisedBatch> loop = BusyLoop([new LargestActivation()]);
        var activations = new ActivationStats { Histograms = true, EveryIterations = 10 };
        loop.Callbacks.Add(activations);
        loop.Callbacks.Add(new GradientStats(everySteps: 10));
        loop.Run();
        double deadShare = activations.Records["0"][^1].LowShare;

        Assert.InRange(deadShare, 0.3, 0.7);
        Assert.Equal(27, loop.History["largest/4"].Count);
    }

    [Fact]
    public void A_model_learns_with_the_techniques_and_has_doubts()
    {
        using TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(Classifier(noisy: true), Optim.Adam(0.05));
        var loop = new TrainLoop<SupervisedBatch>(Blobs(200), model)
        {
            Epochs = 3,
            Validation = new(Blobs(200, seed: 2), model) { BatchSize = 200, Metrics = { ["accuracy"] = Metric.Accuracy() } },
            Losses = { ["ce"] = Loss.CrossEntropy(labelSmoothing: 0.1) },
            Callbacks = { new MixUp(alpha: 0.2), new SelfDistillation() },
        };
        loop.Run();
        using UncertainPredictions result = new MonteCarloDropout().PredictWithUncertainty(loop.Validation!, draws: 20, batch => batch.Output.softmax(1));
        Tensor doubt = result.StandardDeviation;

        // The classes overlap: the best rule gets 0.63, and guessing a third.
        Assert.InRange(loop.History.Latest("val/accuracy"), 0.5, 0.75);
        Assert.All(doubt.Numbers(), value => Assert.InRange(value, 1e-4, 0.5));
    }

    [Fact]
    public void A_recurrent_network_is_regularised_and_attacked_within_range()
    {
        manual_seed(1);
        using TopLevelModule<SupervisedBatch> model = RnnOutputs.Supervised(new Recurrent());
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(rand(6, 5, 1).round(), rand(6, 5, 1)), model) { Epochs = 1, Losses = Mse, Callbacks = { new RnnRegularizer() } };
        loop.Callbacks.Add(new PgdAdversarialTraining(epsilon: 8 / 255.0) { Range = (0, 1), AttackAtTest = true });
        double[] inputs = [];
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => inputs = batch.Input.Numbers());
        History history = loop.Run().History;

        Assert.Equal(history.Latest("train/mse") + (2 * history.Latest("train/ar")) + history.Latest("train/tar"), history.Latest("train/loss"), 1e-9);
        Assert.Equal(8 / 255.0, inputs.Max(value => Math.Min(value, 1 - value)), 1e-6);
        Assert.All(inputs, value => Assert.InRange(value, 0, 1));
    }

    private sealed class LargestActivation : HookCallback
    {
        protected override void OnLayer(IRunContext run, string layer, Tensor value) => run.Log($"largest/{layer}", value.abs().max().item<float>());
    }

    private sealed class Recurrent : nn.Module<Tensor, RnnOutputs>
    {
        private readonly GRU _gru = nn.GRU(1, 4, batchFirst: true);
        private readonly Dropout _dropout = nn.Dropout();
        private readonly Linear _head = nn.Linear(4, 1);

        public Recurrent()
            : base(nameof(Recurrent)) => RegisterComponents();

        public override RnnOutputs forward(Tensor input)
        {
            Tensor raw = _gru.call(input).Item1, dropped = _dropout.call(raw);
            return new RnnOutputs(_head.call(dropped), raw, dropped);
        }
    }
}
