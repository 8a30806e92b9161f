using System.Text;

namespace TrainLoop.Reporting.Tests;

/// <summary>Runs that are not one loop on one rank.</summary>
public sealed class HostTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void No_reporter_looks_at_the_data_before_it_is_prepared()
    {
        var late = new LateData();
        using var output = new StringWriter();
        using TopLevelModule<SupervisedBatch> model = OneNumber();
        TrainResult result = new TrainLoop<SupervisedBatch>(late, model)
        {
            Losses = Mse,
            Callbacks = { new Dashboard(output), new TensorBoardLogger(_folder.Root), new SavePlots(_folder.Root), new HtmlReport(_folder.PathOf("report.html")), late },
        }.Run();

        Assert.Equal((RunOutcome.Completed, 1), (result.Outcome, result.Progress.Step));
        Assert.Contains("loss", $"{output}", StringComparison.Ordinal);
    }

    // The last batch of 20 has two samples, so one of three ranks gets none.
    [Fact]
    public void Three_ranks_report_what_one_does_and_write_it_once()
    {
        (string Predictions, string Confusion, string Worst, string Produced) Reported(int ranks)
        {
            string folder = _folder.PathOf($"{ranks}");
            nn.Module<Tensor, Tensor>[] nets = [.. Enumerable.Range(0, ranks).Select(_ => nn.Sequential(nn.Flatten(), Classifier()))];
            (SupervisedDataset train, SupervisedDataset validation) = (Runs.Pictures(6, seed: 1), Runs.Pictures(20, seed: 2));
            using var output = new StringWriter();
            ReportedRun run = DataParallel.Run(ranks, world =>
            {
                using var model = TopLevelModule.Supervised(nets[world.Rank], Optim.Sgd(0.1));
                model.To("cpu", world);
                var report = new HtmlReport($"{folder}/report.html");
                new TrainLoop<SupervisedBatch>(train, model)
                {
                    Epochs = 1,
                    Losses = CrossEntropy,
                    Validation = new(validation, model) { BatchSize = 6 },
                    Callbacks = { new Dashboard(output), new TensorBoardLogger(folder), new SavePlots(folder), report, new ProduceMedia<SupervisedBatch>(new Positions()) },
                }.Run();
                return report.Run;
            })[0];

            Assert.Equal(2, $"{output}".TrimEnd().Split('\n').Count(line => !line.Contains("gone", StringComparison.Ordinal)));
            Assert.Single(EventLog.Files(folder));
            string page = File.ReadAllText($"{folder}/report.html");
            return (EventLog.Read(folder)["val/predictions"].Words(), $"{run.Confusion}", page[page.IndexOf("worst samples", StringComparison.Ordinal)..page.IndexOf("<h2>Media", StringComparison.Ordinal)],
                run.Media.Select(item => Encoding.UTF8.GetString(item.Content.Span)).Order().Joined());
        }

        Assert.Equal(Reported(1), Reported(3));
    }

    [Fact]
    public void A_host_with_a_context_of_its_own_needs_only_the_ordinary_events()
    {
        using var output = new StringWriter { NewLine = "\n" };
        var run = new OwnContext();
        Callback[] callbacks = [new Dashboard(output), new SavePlots(_folder.Root), new TensorBoardLogger(_folder.Root), new HtmlReport(_folder.PathOf("report.html"))];
        void Raise(LoopEvent loopEvent, Action<Callback> hook)
        {
            foreach (Callback callback in callbacks)
            {
                callback.OnEvent(run, loopEvent);
                hook(callback);
            }
        }

        Assert.Empty(StandardErrorOf(() =>
        {
            Raise(LoopEvent.TrainStart, callback => callback.OnTrainStart(run));
            run.Log("critic/loss", 0.5);
            Raise(LoopEvent.EpochEnd, callback => callback.OnEpochEnd(run));
            run.Outcome = RunOutcome.Completed;
            Raise(LoopEvent.TrainEnd, callback => callback.OnTrainEnd(run));
        }));

        Assert.Matches("^epoch 1 .* critic/loss 0.5000\ncompleted", $"{output}");
        Assert.Equal("0=0.5", EventLog.Read(_folder.Root)["critic/loss"].Numbers());
        Assert.Superset(new HashSet<string> { "history/critic-loss.svg", "report.html" }, _folder.Files().ToHashSet());
    }

    private sealed class Positions : IMediaProducer<SupervisedBatch>
    {
        public IEnumerable<MediaItem> Produce(IRunContext run, SupervisedBatch batch) => batch.Indices.Select(index => MediaItem.FromText($"{run.Phase}/{index}", $"{index}"));
    }

    private sealed class OwnContext : IRunContext
    {
        public TrainingProgress Progress { get; } = new();

        public nn.Module Model { get; } = nn.Identity();

        public History History { get; } = new();

        public RunConfig Config { get; } = new() { IsTraining = true };

        public RunOutcome? Outcome { get; set; }

        public void Log(string name, double value) => History.Record(name, value);

        public void Stop(string reason) => throw new InvalidOperationException(reason);
    }
}
