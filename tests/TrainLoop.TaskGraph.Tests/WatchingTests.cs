using TrainLoop.Reporting;

namespace TrainLoop.TaskGraph.Tests;

public sealed class WatchingTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Meters_and_named_sets_start_afresh_each_epoch_and_are_recorded_in_evaluation()
    {
        using var graph = new TaskGraph();
        var data = graph.Add("data", new DataNode<SupervisedBatch>(Targets(1, 1, 2, 2, 8)) { BatchSize = 2, Shuffle = false });
        List<double> heard = [];
        graph.Add("x", new MetricNode<MeterValue>(
            () => new(data.Output.Target.Numbers()[0], data.Output.Count),
            new Dictionary<string, IMetric<MeterValue>> { ["last"] = Meters.Last(), ["sum"] = Meters.Sum(), ["mean/all"] = Meters.Mean(), ["mean/two"] = Meters.MovingMean(2) })
        {
            OnEpochEnd = values => heard.Add(values["sum"]),
        });
        graph.Add("plain", MetricNode.Of(() => data.Output.Target.Numbers()[0]));

        graph.Run(Epochs(1), Epochs(1, train: false).LoggedAs("test"));

        Assert.Equal([11, 11], heard);
        Assert.Equal([("test/x/last", 8), ("test/x/sum", 11), ("test/x/mean/all", 2.8), ("test/x/mean/two", 4), ("test/plain", 2.8)], graph.History.Entries.Select(entry => (entry.Name, entry.Value)));
    }

    [Fact]
    public void Only_strictly_better_values_are_saved_and_the_latest_three_stay()
    {
        double[] scores = [double.NaN, 1, 2, 2, 1, 3, 4, 0];
        using var graph = new TaskGraph();
        graph.Add("data", InOrder(1));
        MetricNode<MeterValue> score = MetricNode.Of(() => scores[graph.Training.Epochs - 1], Meters.Last(higherIsBetter: true), new SaveBest());
        graph.Add("score", score, "val");
        GraphTask[] tasks = [Repeat([Epochs(1, tags: ["train"]), Epochs(1, train: false, ["val"])], scores.Length)];

        Refused(() => graph.Run(tasks), "'score'", "OutputFolder");
        graph.Run(tasks, new() { OutputFolder = _folder.Root });

        Assert.Equal(["best-score-E3S3.safetensors", "best-score-E6S6.safetensors", "best-score-E7S7.safetensors", "history.csv"], _folder.Files().Select(Path.GetFileName));
        graph.LoadCheckpoint(score.BestPath!);
        Assert.Equal((4, 7), (score.Best, graph.Training.Epochs));

        // Another program, with a folder of its own, still finds that file.
        using var later = new TaskGraph();
        later.Add("data", InOrder(1));
        MetricNode<MeterValue> same = MetricNode.Of(() => 0, Meters.Last(higherIsBetter: true), new SaveBest());
        later.Add("score", same, "val");
        later.Run([LoadCheckpoint(score.BestPath!), Epochs(1, train: false)], new() { OutputFolder = _folder.PathOf("later") });
        Assert.Equal(score.BestPath, same.BestPath);
    }

    [Fact]
    public void Callbacks_hear_the_events_of_a_loop()
    {
        Recorder fromLoop = new(), fromGraph = new();
        using var model = OneNumber();
        new TrainLoop<SupervisedBatch>(Counting(3), model) { Epochs = 2, BatchSize = 1, Accumulate = 2, Losses = Mse, Validation = new(Counting(3), model) { BatchSize = 1 }, Callbacks = { fromLoop } }.Run();
        using var graph = new TaskGraph { Accumulate = 2 };
        graph.Climber(graph.Add("data", InOrder(3)));

        graph.Run([Repeat([Epochs(1), Epochs(1, train: false)], 2)], new() { Callbacks = { fromGraph } });

        Assert.Equal(fromLoop.Events, fromGraph.Events);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void What_a_callback_saves_at_an_epochs_end_holds_no_step_of_the_next(bool inEpochs)
    {
        using var graph = new TaskGraph();
        var w = graph.Climber(graph.Add("data", new DataNode<SupervisedBatch>(Targets(1))));

        graph.Run([inEpochs ? Epochs(3) : Steps(3)], new() { LogEvery = 1, Callbacks = { new SaveEachEpoch(_folder) } });

        Assert.Equal([1, 2, 3], Enumerable.Range(0, 3).Select(epoch =>
        {
            graph.LoadCheckpoint(_folder.PathOf($"{epoch}"));
            return w.Value();
        }));
    }

    [Fact]
    public void A_plateau_lowers_the_rates_of_all_tasks()
    {
        using var graph = new TaskGraph();
        ModuleNode<int> first = ModuleNode.Of(Factor(0), () => 0, Optim.Sgd(1)), second = ModuleNode.Of(Factor(0), () => 0, Optim.Sgd(1));
        graph.Add("first", first, "a");
        graph.Add("second", second, "b");
        graph.Add("flat", MetricNode.Of(() => 1), "val");

        graph.Run(
            [Repeat([Steps(1, tags: ["a"]), Steps(1, tags: ["b"]), Steps(1, train: false, ["val"], simulateEpoch: true)], 3), Steps(1, tags: ["a"]), Steps(1, tags: ["b"])],
            new() { Callbacks = { new ReduceOnPlateau("val/flat", patience: 1, factor: 0.5) } });

        Assert.Equal([0.5, 0.5], new[] { first, second }.Select(node => node.Optimizers[0].Groups[0].LearningRate));
    }

    [Fact]
    public void Loggers_and_the_dashboard_watch_alternating_steps()
    {
        using var graph = new TaskGraph();
        graph.Climber(graph.Add("data", InOrder(10)));
        graph.Add("idle", () => 0, "b");
        using StringWriter dashboard = new(), live = new(), lines = new(), bar = new();
        var options = new GraphRunOptions
        {
            LogEvery = 4,
            Callbacks =
            {
                new Dashboard(dashboard), new Dashboard(live) { Redraws = true, Interval = TimeSpan.Zero }, new LogMetrics(lines), new ProgressBar(bar), new CsvLogger(_folder.PathOf("log.csv")),
                new TensorBoardLogger(_folder.PathOf("board")), new HtmlReport(_folder.PathOf("report.html")),
            },
        };

        Assert.Empty(StandardErrorOf(() => graph.Run([Repeat([Steps(1, tags: ["a"]), Steps(1, tags: ["b"])], 5)], options)));

        // Step n has the loss -n · (0 + 1 + ... + n - 1).
        Assert.Equal([(0 + 0 - 2 - 9) / 4.0, (-24 - 50 - 90 - 147) / 4.0, (-224 - 324) / 2.0], HistoryFile.Read(_folder.PathOf("log.csv"))["train/w loss"]);
        Assert.Contains("epoch 3/3", dashboard.ToString());
        Assert.Contains("train/loss -274.0000", dashboard.ToString());
        Assert.Contains("50%", live.ToString());
        Assert.Contains("epoch 2  train/loss -77.7500", lines.ToString());
        Assert.Contains("epoch 1/3  train  4/4", bar.ToString());
        Assert.Contains("train/w loss", File.ReadAllText(Assert.Single(Directory.GetFiles(_folder.PathOf("board")))));
        Assert.Contains("train/loss", File.ReadAllText(_folder.PathOf("report.html")));
    }

    [Fact]
    public void Callbacks_can_clip_stop_and_put_the_best_weights_back()
    {
        using var graph = new TaskGraph();
        var w = graph.Climber(graph.Add("data", new DataNode<SupervisedBatch>(Targets(100))));
        graph.Add("distance", MetricNode.Of(() => Math.Abs(w.Value() - 2)));
        GraphRunOptions options = new() { Callbacks = { new ClipGradientValue(1), new EarlyStopping("val/distance", patience: 2), new BestSaver(_folder.Root, "val/distance") } };

        TrainResult result = graph.Run([Repeat([Epochs(1), Epochs(1, train: false)], 10)], options);

        Assert.Equal([1, 0, 1, 2], result.History["val/distance"]);
        Assert.Equal((RunOutcome.Stopped, 2), (result.Outcome, w.Value()));
        Assert.Equal(["best.safetensors"], _folder.Files());
    }

    [Theory]
    [InlineData(ScalarType.BFloat16, 1)]
    [InlineData(ScalarType.Float16, 512)]
    public void Mixed_precision_computes_in_half_and_unscales_the_gradients(ScalarType type, double scale)
    {
        using var graph = new TaskGraph();
        using var layer = nn.Linear(1, 1, hasBias: false);
        nn.init.ones_(layer.weight);
        var output = graph.Add("layer", ModuleNode.Of(layer, () => layer.call(ones(1, 1) * 2), Optim.Sgd(0.25)));
        var seen = graph.Add("scale", node => node.LossScale);
        graph.Add("loss", new LossNode(() => output.Output));

        graph.Run([Steps(1)], new() { Callbacks = { new MixedPrecision(type) } });

        Assert.Equal((type, scale, 0.5), (output.Output.dtype, seen.Output, layer.Value()));
    }

    [Fact]
    public void A_probe_prints_on_the_first_and_every_nth_step_up_to_its_limit()
    {
        using var culture = new CultureScope("de-DE");
        using var graph = new TaskGraph { Accumulate = 2 };
        using var printed = new StringWriter();
        graph.Add("half", node => tensor(node.GlobalSteps + 0.5));
        graph.Add("pair", () => (arange(10), "text"));
        graph.Add("probe", new PrintOutputs(["half", "pair"], every: 3, total: 3) { Writer = printed });

        graph.Run(Steps(2, train: false), Steps(10));

        Assert.Equal(
            new[] { (1, "0.5"), (3, "2.5"), (6, "5.5") }.Select(line => $"train epoch 1 step {line.Item1}: half = {line.Item2}; pair = (Int64 [10] (0, 1, 2, 3, 4, 5, 6, 7, ...), text)"),
            printed.ToString().Split(Environment.NewLine, StringSplitOptions.RemoveEmptyEntries));
    }

    [Fact]
    public void A_probe_prints_in_evaluation_if_asked()
    {
        using var graph = new TaskGraph();
        using var printed = new StringWriter { NewLine = "|" };
        graph.Add("seven", () => 7);
        graph.Add("probe", new PrintOutputs(["seven"]) { Writer = printed, InEvaluation = true });

        graph.Run(Steps(1, train: false), Steps(1));

        Assert.Equal("val epoch 1 step 1: seven = 7|train epoch 1 step 1: seven = 7|", $"{printed}");
    }

    [Fact]
    public void Timings_leave_out_the_nodes_that_were_asked()
    {
        using var graph = new TaskGraph { Timings = new() };
        var clock = new System.Diagnostics.Stopwatch();
        graph.Add("=asker", node => node.Outputs["slow"]);
        graph.Add("slow", () => SpinWait.SpinUntil(() => false, 20));

        clock.Start();
        graph.Run(Steps(3));
        clock.Stop();

        NodeTiming slow = graph.Timings["slow", "Forward"];
        Assert.Equal((3, slow.Total / 3), (slow.Calls, slow.Mean));
        Assert.InRange(slow.Minimum, TimeSpan.FromMilliseconds(5), slow.Mean);
        Assert.InRange(graph.Timings["=asker", "Forward"].Total, TimeSpan.Zero, clock.Elapsed - slow.Total);
        Assert.StartsWith("node,phase,calls,mean_ms,minimum_ms,total_ms\n", graph.Timings.ToCsv());
        Assert.Contains("'=asker,Update,3,", graph.Timings.ToCsv().Replace("\"", ""));
    }

    private sealed class SaveEachEpoch(TempFolder folder) : Callback
    {
        public override void OnEpochEnd(IRunContext run) => run.Save(folder.PathOf($"{run.Epoch}"));
    }
}
