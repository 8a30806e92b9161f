using System.Globalization;

namespace TrainLoop.Tests;

/// <summary>A run with everything that a resume could get wrong. Its first weights differ each time, unless the folder is new.</summary>
internal sealed class BusyRun : IDisposable
{
    private readonly string _folder;
    private readonly BestSaver _best;

    public BusyRun(string folder, int workers = 0, long? everySteps = null, int epochs = 3, int? iterationsPerEpoch = null, OptimizerRecipe? optimizer = null, int? keepLast = 2)
    {
        var checkpoints = new CheckpointOptions(folder) { EverySteps = everySteps, KeepLast = keepLast };
        manual_seed(checkpoints.FindLatest() is null ? 7 : Random.Shared.Next());
        Net = nn.Sequential(nn.Linear(4, 16), nn.BatchNorm1d(16), nn.Tanh(), nn.Dropout(0.3), nn.Linear(16, 3));
        var model = TopLevelModule.Supervised(Net, optimizer ?? Optim.AdamW(0.05), Schedule.Cosine(20));
        BatchLoss<SupervisedBatch> size = Loss.Of<SupervisedBatch>(batch => batch.Output.square(), weight: 0.01);
        (_folder, _best) = (folder, new BestSaver(Path.Combine(folder, "best")) { Keep = 2, WeightsOnly = true, LoadBestAtEnd = false });
        Loop = new(Generated.Augmented(22), model)
        {
            Epochs = epochs,
            BatchSize = 4,
            Accumulate = 2,
            Workers = workers,
            IterationsPerEpoch = iterationsPerEpoch,
            Losses = { ["ce"] = Loss.CrossEntropy(), ["size"] = size },
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            EvaluateEvery = iterationsPerEpoch is null ? Every.Epochs() : Every.Steps(3),
            Validation = new(Generated.Augmented(5), model) { BatchSize = 2, Callbacks = { new EventCounter("val") } },
            Test = new(Generated.Augmented(3), model),
            Checkpoints = checkpoints,
            Callbacks = { new EventCounter("all"), new EarlyStopping(patience: 50), new CsvLogger(Path.Combine(folder, "history.csv")), _best },
        };
        Loop.Pipeline.On(LoopEvent.StepEnd, run => run.Log("every_other", run.Result.Loss), every: 2);
        foreach (LoopEvent when in new[] { LoopEvent.EpochStart, LoopEvent.StepsDone, LoopEvent.EpochEnd })
        {
            Loop.Pipeline.On(when, run =>
            {
                using Tensor drawn = rand(1);
                run.Log("drawn", drawn.item<float>());
            });
        }

        Loop.Pipeline.On(LoopEvent.EpochStart, run =>
        {
            size.Weight *= 2;
            run.Model.parameters().First().requires_grad = run.Epoch != 1;
            run.Model.children().ElementAt(1).train(run.Epoch != 1);
        });
    }

    public nn.Module<Tensor, Tensor> Net { get; }

    public TrainLoop<SupervisedBatch> Loop { get; }

    /// <summary>All that the run has produced, to the last bit.</summary>
    public string Describe() => string.Join('\n', (IEnumerable<string>)
    [
        .. Net.state_dict().Select(entry => $"{entry.Key} {Convert.ToHexString(entry.Value.bytes)}"),
        .. Loop.History.Entries.Select(entry => string.Create(CultureInfo.InvariantCulture, $"{entry.Name} {entry.Epoch} {entry.Step} {entry.Value:R}")),
        .. Loop.History.Steps.Select(step => string.Create(CultureInfo.InvariantCulture, $"{step.Step} {step.Loss:R} {step.SmoothedLoss:R} {step.LearningRate:R}")),
        File.ReadAllText(Path.Combine(_folder, "history.csv")),
        .. _best.Paths.Select(path => $"{Path.GetFileName(path)} {Convert.ToHexString(File.ReadAllBytes(path))}"),
    ]);

    public void Dispose()
    {
        Loop.Model.Dispose();
        Net.Dispose();
    }

    /// <summary>Logs how many events of training and validation it has heard, so that one too many or too few shows.</summary>
    private sealed class EventCounter(string name) : Callback, IStatefulCallback
    {
        private long _heard;

        public override void OnEvent(IRunContext run, LoopEvent loopEvent)
        {
            if (loopEvent is <= LoopEvent.Resumed or LoopEvent.TrainingOver or LoopEvent.TrainEnd || run.Phase == Phase.Test)
                return;
            _heard++;
            if (loopEvent is LoopEvent.EvalEnd or LoopEvent.EpochEnd)
                run.Log($"heard/{name}", _heard);
        }

        public void Reset() => _heard = 0;

        public void SaveState(StateBag state) => state.Set("heard", _heard);

        public void LoadState(StateBag state) => _heard = state.GetInt64("heard");
    }
}
