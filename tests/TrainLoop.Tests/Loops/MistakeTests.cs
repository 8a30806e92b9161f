using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>A newcomer's mistakes fail before the first update, and name the setting and the remedy.</summary>
public sealed class MistakeTests
{
    private readonly TopLevelModule<SupervisedBatch> _model = TopLevelModule.Supervised(Classifier());

    [Fact]
    public void No_loss() => Fails(new(Blobs(8), _model), "Losses is empty", "Loss.CrossEntropy()");

    [Fact]
    public void A_batch_size_of_0()
    {
        Fails(new(Blobs(8), _model) { BatchSize = 0, Losses = CrossEntropy }, "BatchSize is 0", "1 or more");
        Fails(new(Blobs(8), _model) { Losses = CrossEntropy, Validation = new(Blobs(8), _model) { BatchSize = 0 } }, "Validation.BatchSize is 0");
        Refused(() => new EvalLoop<SupervisedBatch>(Blobs(8), _model) { BatchSize = 0 }.Run(), "BatchSize is 0");
    }

    [Fact]
    public void All_wrong_settings_are_listed_together_in_any_locale()
    {
        using var culture = new CultureScope("sv-SE");
        Fails(new(Blobs(8), _model) { Epochs = 0, Steps = -2, Accumulate = 0, Workers = -1, IterationsPerEpoch = 0 },
            "Both Epochs", "Epochs is 0", "Steps is -2", "Accumulate is 0", "Workers is -1", "IterationsPerEpoch is 0", "Losses is empty");
    }

    [Fact]
    public void Inputs_and_targets_of_different_lengths() => Refused(() => _ = new SupervisedDataset(zeros(10, 4), zeros(9)), "inputs", "[10, 4]", "targets", "[9]", "same length");

    [Fact]
    public void An_empty_dataset()
    {
        var none = new SupervisedDataset(zeros(0, 4), zeros(0));
        Fails(new(none, _model) { Losses = CrossEntropy }, "training dataset is empty", "at least one sample");
        Fails(new(Blobs(8), _model) { Losses = CrossEntropy, Test = new(none, _model) }, "dataset of Test is empty");
        Fails(new(Blobs(8), _model) { Losses = CrossEntropy, DropLast = true }, "DropLast", "8 samples", "32");
    }

    [Fact]
    public void Float_class_labels() => Fails(new(new SupervisedDataset(zeros(2, 4), Floats(0, 1)), _model) { Losses = CrossEntropy }, "Float32", "to(ScalarType.Int64)");

    [Theory]
    [InlineData(3)]
    [InlineData(-1)]
    public void A_label_out_of_range_even_in_a_late_batch_or_in_validation(long label)
    {
        var wrong = new SupervisedDataset(zeros(4, 4), Longs(0, 1, 2, label));
        Fails(new(wrong, _model) { BatchSize = 1, Shuffle = false, Losses = CrossEntropy }, $"label {label} in the training set", "3 classes", "0 to 2");
        Fails(new(Blobs(8), _model) { Losses = CrossEntropy, Validation = new(wrong, _model) }, $"label {label} in the validation set");
        Fails(new(wrong.Subset([3]), TopLevelModule.Supervised(Classifier())) { Losses = CrossEntropy }, $"label {label}", "0 to 2");
        Refused(() => new EvalLoop<SupervisedBatch>(wrong, _model) { Metrics = { ["accuracy"] = Metric.Accuracy() } }.Run(), "Metric.Accuracy", $"label {label}");
    }

    [Fact]
    public void Labels_that_a_callback_translates_are_no_mistake()
    {
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(zeros(3, 4), Longs(1, 2, 3)), _model) { Losses = CrossEntropy };
        loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) => batch.Target.sub_(1));
        Assert.Equal(1, loop.Run().Progress.Step);
    }

    [Fact]
    public void Double_inputs_to_a_float_model()
    {
        Fails(new(new SupervisedDataset(zeros(2, 4, ScalarType.Float64), Longs(0, 1)), _model) { Losses = CrossEntropy }, "Input is Float64", "weights are Float32", ".to(ScalarType.Float32)");
        Assert.All([ScalarType.Float64, ScalarType.Byte], type =>
            Fails(new(new SupervisedDataset(zeros(2, 1, 3, 3, type), Longs(0, 1)), TopLevelModule.Supervised(nn.Conv2d(1, 2, 3))) { Losses = CrossEntropy }, $"Input is {type}"));
    }

    [Fact]
    public void A_module_that_forgot_RegisterComponents()
    {
        Fails(Training(new Forgetful()), "Forgetful._layer", "RegisterComponents()");
        Fails(Training(nn.Sequential(new Forgetful(), nn.Linear(3, 3))), "Forgetful._layer", "RegisterComponents()");
        Fails(Training(new Listed(frozen: false)), "Listed._layers", "ModuleList");
        Assert.Equal(1, Training(new Listed(frozen: true)).Run().Progress.Step);
    }

    [Fact]
    public void A_module_built_inside_a_dispose_scope()
    {
        nn.Module<Tensor, Tensor> net;
        using (NewDisposeScope())
            net = nn.Sequential(nn.Embedding(3, 4), nn.Linear(4, 3));
        Fails(Training(net), "Embedding", "outside any dispose scope");
        Fails(Training(nn.ReLU()), "no parameters");
    }

    [Fact]
    public void A_validation_loop_built_on_another_model() =>
        Fails(new(Blobs(8), _model) { Losses = CrossEntropy, Validation = new(Blobs(8), TopLevelModule.Supervised(Classifier())) }, "Validation", "another model", "same TopLevelModule");

    [Fact]
    public void A_loss_without_a_gradient() =>
        Fails(new(Blobs(8), _model) { Losses = { ["flat"] = Loss.Of<SupervisedBatch>(batch => batch.Output.detach()) } }, "'flat'", "detach");

    [Fact]
    public void A_loss_with_parameters_that_the_model_does_not_have() => Fails(new(Blobs(8), _model) { Losses = { ["own"] = nn.Bilinear(3, 1, 1).AsLoss() } }, "'own'", "part of the model");

    [Fact]
    public void A_training_callback_in_the_validation_loop() =>
        Fails(new(Blobs(8), _model) { Losses = CrossEntropy, Validation = new(Blobs(8), _model) { Callbacks = { new EarlyStopping() } } }, "Validation.Callbacks", "EarlyStopping", "TrainLoop");

    [Fact]
    public void A_second_loop_that_is_over_before_it_starts_warns()
    {
        new TrainLoop<SupervisedBatch>(Blobs(8), _model) { Epochs = 3, Losses = CrossEntropy }.Run();
        Assert.Matches("3 epochs.*totals.*weightsOnly", StandardErrorOf(() => new TrainLoop<SupervisedBatch>(Blobs(8), _model) { Epochs = 2, Losses = CrossEntropy }.Run()));
    }

    [Fact]
    public void Workers_with_a_dataset_that_draws_from_the_shared_generator_warn()
    {
        var careless = new Generated(4, (_, _) => new(rand(4), tensor(0L)));
        Assert.Contains("not repeatable", StandardErrorOf(() => new TrainLoop<SupervisedBatch>(careless, _model) { Workers = 1, Losses = CrossEntropy }.Run()), StringComparison.Ordinal);
    }

    [Fact]
    public void Keys_that_would_share_a_series() => Fails(
        new(Blobs(8), _model) { Losses = { ["ce"] = Loss.CrossEntropy(), ["loss"] = Loss.CrossEntropy() }, Metrics = { ["ce"] = Metric.Accuracy() } }, "key 'loss'", "key 'ce'");

    [Fact]
    public void A_single_loss_may_be_called_loss() =>
        Assert.Single(new TrainLoop<SupervisedBatch>(Blobs(8), _model) { Losses = { ["loss"] = Loss.CrossEntropy() } }.Run().History["train/loss"]);

    private static TrainLoop<SupervisedBatch> Training(nn.Module<Tensor, Tensor> net) => new(Blobs(8), TopLevelModule.Supervised(net)) { Losses = CrossEntropy };

    private static void Fails(TrainLoop<SupervisedBatch> loop, params string[] words)
    {
        Refused(() => loop.Run(), words);
        Assert.Equal(0, loop.Model.Progress.Step);
    }

    private sealed class Forgetful() : nn.Module<Tensor, Tensor>(nameof(Forgetful))
    {
        private readonly Linear _layer = nn.Linear(4, 3);

        public override Tensor forward(Tensor input) => _layer.call(input);
    }

    private sealed class Listed : nn.Module<Tensor, Tensor>
    {
        private readonly Linear _first = nn.Linear(4, 3);
        private readonly List<Linear> _layers = [nn.Linear(3, 3, hasBias: false)];

        public Listed(bool frozen)
            : base(nameof(Listed))
        {
            _layers[0].weight.requires_grad = !frozen;
            RegisterComponents();
        }

        public override Tensor forward(Tensor input) => _layers[0].call(_first.call(input));
    }
}
