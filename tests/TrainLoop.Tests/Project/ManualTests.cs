namespace TrainLoop.Tests;

/// <summary>The manual's examples, run in a folder of their own.</summary>
public sealed class ManualTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string _before = Environment.CurrentDirectory;

    public ManualTests() => Environment.CurrentDirectory = _folder.Root;

    public void Dispose()
    {
        Environment.CurrentDirectory = _before;
        _folder.Dispose();
    }

    [Fact]
    public void The_first_program_learns_and_gives_the_same_when_run_again()
    {
        (Tensor images, Tensor labels, Tensor testImages, Tensor testLabels) = (Blobs(2000).Inputs, Blobs(2000).Targets, Blobs(300, seed: 2).Inputs, Blobs(300, seed: 2).Targets);
        double[] Run(nn.Module<Tensor, Tensor> net)
        {
            using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-3), Schedule.Cosine());
            var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(images, labels), model)
            {
                Epochs = 8,
                BatchSize = 64,
                Losses = { ["ce"] = Loss.CrossEntropy() },
                Validation = new EvalLoop<SupervisedBatch>(new SupervisedDataset(testImages, testLabels), model)
                {
                    Metrics = { ["accuracy"] = Metric.Accuracy() },
                },
                Checkpoints = new CheckpointOptions("runs/fashion") { EverySteps = 500, KeepLast = 2 }, // run again to resume
                Callbacks = { new EarlyStopping("val/accuracy", patience: 3), new CsvLogger("runs/fashion/history.csv") },
            };
            TrainResult result = loop.Run();
            return [result.History["val/accuracy"][^1], .. net.Weights()];
        }

        double[] first = Run(Classifier());

        Assert.InRange(first[0], 0.5, 1);
        Assert.Equal(first, Run(nn.Sequential(nn.Linear(4, 16), nn.Tanh(), nn.Linear(16, 3))));
    }

    [Fact]
    public void Groups_schedules_predictions_and_files()
    {
        using var net = Classifier();
        var optimizer = Optim.AdamW(1e-3, weightDecay: 0.1).WithGroup(name => name.EndsWith("bias", StringComparison.Ordinal), weightDecay: 0);
        var schedule = Schedule.Of(at => at.BaseRate * Math.Min(1, (at.Time + 1) / 100.0));
        using var model = TopLevelModule.Supervised(net, optimizer, schedule);
        var loop = new TrainLoop<SupervisedBatch>(Blobs(40), model) { Losses = CrossEntropy, Validation = new(Blobs(5), model) };
        loop.Pipeline.On(LoopEvent.BatchStart, (run, batch) => batch.Input += 0.1 * randn_like(batch.Input));
        Close([1e-5, 2e-5], loop.Run().History.Steps.Select(step => step.LearningRate), 1e-12);

        using Predictions predictions = loop.Predict(Split.Validation);
        Tensor classes = predictions.Output.argmax(1);

        model.Save("weights.safetensors", weightsOnly: true);
        LoadResult differences = model.Load("weights.safetensors", strict: false);

        Assert.Equal((5, 0), (classes.size(0), differences.MissingKeys.Count));
    }

    [Fact]
    public void An_experiment_gathers_the_files()
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(2), OneNumber())
        {
            Losses = Mse,
            Callbacks =
            {
                new Experiment("runs", "vision", "baseline") { Hyperparameters = { ["width"] = 256 }, SourceFolders = { "." } },
                new BestSaver(monitor: "train/loss"),
                new CsvLogger(),
            },
        };
        loop.Run();
        Assert.Equal(["best.safetensors", "experiment.json", "history.csv", "hyperparameters.json", "model.safetensors", "results.json", "source.zip"], _folder.Files().Select(Path.GetFileName));
    }

    [Fact]
    public void The_example_callback_skips_large_gradients_and_remembers_them()
    {
        TrainLoop<SupervisedBatch> Make(int epochs) =>
            new(Batches([1], [100]), OneNumber()) { Epochs = epochs, Losses = Mse, Callbacks = { new SkipSpikes(10) }, Checkpoints = new("run") };
        Make(1).Run();
        TrainLoop<SupervisedBatch> second = Make(2);

        Assert.Equal([1, 2], second.Run().History["skipped"]);
        Assert.Equal(0.36, second.Model.W(), 1e-6);
    }

    /// <summary>Skips steps whose gradient is too large, and records how many there have been.</summary>
    private sealed class SkipSpikes(double limit) : Callback, IStatefulCallback
    {
        private long _skipped;

        public override int Order => CallbackOrder.Metrics;

        public override void OnGradientsReady(IRunContext run)
        {
            double norm = Math.Sqrt(run.Optimizer.Gradients().Sum(gradient => gradient.square().sum().item<float>()));
            if (norm <= limit)
                return;
            run.SkipStep();
            _skipped++;
        }

        public override void OnEpochEnd(IRunContext run) => run.Log("skipped", _skipped);

        public void Reset() => _skipped = 0;

        public void SaveState(StateBag state) => state.Set("skipped", _skipped);

        public void LoadState(StateBag state) => _skipped = state.GetInt64("skipped");
    }
}
