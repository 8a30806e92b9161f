using TorchSharp.Modules;
using TrainLoop.Storage;

namespace TrainLoop.TaskGraph.Tests;

public sealed class CheckpointTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public CheckpointTests() => set_num_threads(1);

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_run_resumes_to_the_same_bits_from_between_any_two_steps()
    {
        using var straight = new BusyGraph();
        List<Task<string>> saves = [];
        straight.Graph.Add("saver", new DelegateNode<int> { OnUpdate = _ => saves.Add(straight.Graph.RequestCheckpoint(_folder.PathOf($"{straight.Graph.Training.Steps}-{straight.Graph.Evaluation.Steps}"))) });
        straight.Graph.Run(straight.Tasks, new() { LogEvery = 4 });
        string[] files = [.. saves.Select(save => save.Result).Distinct()];

        Assert.Equal((BusyGraph.TotalSteps, BusyGraph.TotalSteps + 6), (straight.Graph.Training.Steps, files.Length));
        List<int> calls = [];
        foreach ((int index, string file) in files.Index())
        {
            using var resumed = new BusyGraph(workers: index % 5 == 0 ? 2 : 0);
            resumed.Graph.Run(resumed.Tasks, new() { LogEvery = 4, Resume = file });
            Assert.Equal(straight.Describe(), resumed.Describe());
            calls.Add(resumed.Calls);
        }

        Assert.Equal([.. Enumerable.Repeat(2, 11), .. Enumerable.Repeat(1, 11), .. Enumerable.Repeat(0, 6)], calls);
    }

    [Fact]
    public void A_process_killed_inside_a_nested_repeat_resumes_to_the_same_bits()
    {
        using var straight = new BusyGraph();
        straight.Graph.Run(straight.Tasks);
        (int ExitCode, string Output, string Error) Child(int killAt) => Outside.Run(Programs.Start("tests/TrainLoop.TestChild", "graph", _folder.Root, $"{killAt}"));

        Assert.NotEqual(0, Child(killAt: 26).ExitCode);
        Assert.Equal("checkpoint-000000014.safetensors", Path.GetFileName(new CheckpointOptions(_folder.Root).FindLatest()));
        Assert.Equal((0, straight.Describe(), ""), Child(killAt: -1));
    }

    [Fact]
    public void A_cancelled_run_carries_on_with_its_callbacks_and_its_output_folder()
    {
        GraphRunOptions Options(string name, params Callback[] callbacks) => new() { OutputFolder = _folder.PathOf(name), Checkpoints = new(_folder.PathOf($"{name}-saves")) { EveryEpochs = null }, Callbacks = callbacks };
        string Csv(string name) => File.ReadAllText(Path.Combine(Assert.Single(Directory.GetDirectories(_folder.PathOf(name))), "history.csv"));
        using var straight = new BusyGraph();
        straight.Graph.Run(straight.Tasks, Options("straight"));

        int runs = 0;
        for (RunOutcome outcome = RunOutcome.Cancelled; outcome == RunOutcome.Cancelled; runs++)
        {
            using var part = new BusyGraph();
            using var cancellation = new CancellationTokenSource();
            outcome = part.Graph.Run(part.Tasks, Options("broken", new CancelAt(70, cancellation)), cancellation.Token).Outcome;
            if (outcome == RunOutcome.Completed)
                Assert.Equal(straight.Describe(), part.Describe());
        }

        Assert.InRange(runs, 4, 10);
        Assert.Equal(Csv("straight"), Csv("broken"));
    }

    [Fact]
    public void A_loss_weight_that_a_call_has_changed_survives_a_resume_unless_the_program_has_another()
    {
        double Train(double given, string? resume)
        {
            (TaskGraph graph, Linear w) = Climbing();
            var loss = (LossNode)graph["*/w loss"];
            loss.Weight = given;
            graph.Run([Steps(2), Call(() => loss.Weight = 10), SaveCheckpoint(_folder.PathOf("saved")), Steps(1)], new() { Resume = resume });
            return w.Value();
        }

        Assert.Equal([1 + (10 * 2), 1 + (10 * 2), 1 + (3 * 2)], [Train(1, null), Train(1, _folder.PathOf("saved")), Train(3, _folder.PathOf("saved"))]);
    }

    // The weight a learns in the steps with x = 0, 1 and 4, and b in those with 3, 4 and 5.
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    public void What_a_call_or_a_callback_has_frozen_or_unfrozen_survives_a_resume(int crashAfter)
    {
        (TaskGraph Graph, Linear A, Linear B) Build()
        {
            var graph = new TaskGraph();
            var data = graph.Add("data", InOrder(6));
            (Linear a, Linear b) = (graph.Climber(data, "a"), graph.Climber(data, "b"));
            graph.Climber(data, "c");
            graph.Add("b", ModuleNode.Of(b, () => Number(0)), "rest");
            return (graph, a, b);
        }

        (double, double) Train((TaskGraph Graph, Linear A, Linear B) parts, int crashAt)
        {
            (TaskGraph graph, Linear a, Linear b) = parts;
            var turner = new OnEach((_, loopEvent) =>
            {
                long steps = graph.Training.Steps;
                if (loopEvent == LoopEvent.TrainStart || (loopEvent == LoopEvent.StepEnd && steps == 1))
                    b.weight.requires_grad = loopEvent == LoopEvent.StepEnd;
                if (loopEvent == LoopEvent.StepEnd && steps is 4 or 5)
                    a.weight.requires_grad = steps == 4;
                if (loopEvent == LoopEvent.StepStart && steps == crashAt)
                    throw new TimeoutException("planned");
            });
            graph.Run(
                [Steps(1, tags: ["all"]), Steps(1, tags: ["rest"]), Call(() => a.weight.requires_grad = false), Steps(1, tags: ["rest"]), Steps(3, tags: ["all"])],
                new() { Callbacks = { turner }, Checkpoints = new(_folder.Root) { EverySteps = 1 } });
            return (a.Value(), b.Value());
        }

        Assert.Contains("planned", $"{Record.Exception(() => Train(Build(), crashAfter))}");
        Assert.Equal((0 + 1 + 4, 3 + 4 + 5), Train(Build(), crashAt: -1));
    }

    [Fact]
    public void The_programs_own_freezing_wins_and_a_graph_that_runs_again_gets_the_saved_one()
    {
        (TaskGraph graph, Linear w) = Climbing();
        graph.Climber(graph.Add("more", InOrder(6)), "other");
        string saved = _folder.PathOf("saved");
        GraphTask[] tasks = [Steps(2), SaveCheckpoint(saved), Steps(1), Call(() => w.weight.requires_grad = false), Steps(1)];
        graph.Run(tasks);

        graph.Run(tasks, new() { Resume = saved });
        Assert.Equal(0 + 1 + 2, w.Value());
        (graph, w) = Climbing();
        graph.Climber(graph.Add("more", InOrder(6)), "other");
        w.weight.requires_grad = false;
        graph.Run(tasks, new() { Resume = saved });
        Assert.Equal(0 + 1, w.Value());
    }

    // Each epoch has the steps (0, 1), (2, 3) and (4). They add 0.5, 2.5 and 4 to w, and a sample's loss is -w·x.
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_training_step_in_which_the_run_was_stopped_is_made_again(bool throws)
    {
        LoopEvent[] places = [LoopEvent.EpochStart, LoopEvent.StepStart, LoopEvent.ForwardEnd, LoopEvent.BatchEnd, LoopEvent.GradientsReady];
        foreach ((LoopEvent place, int iteration) in places.SelectMany(place => Enumerable.Range(5, 4).Select(iteration => (place, iteration))))
        {
            (double, GraphCounters, string, int) Train(bool stops, int starts)
            {
                using var graph = new TaskGraph { Accumulate = 2 };
                Linear w = graph.Climber(graph.Add("data", InOrder(5)));
                graph.Add("starts", new DelegateNode<int> { OnEpochStart = _ => starts++ });
                var stopper = new OnEach((run, loopEvent) =>
                {
                    if (stops && loopEvent == place && graph.Training.Iterations == iteration)
                        run.Stop(throws ? throw new StopTrainingException("enough") : "enough");
                });
                graph.Run([Epochs(2)], new() { Callbacks = { stopper }, Checkpoints = new(_folder.PathOf($"{place}{iteration}")) { ContinueStopped = true, EveryEpochs = null } });
                return (w.Value(), graph.Training, graph.History.Entries.Where(entry => entry.Name == "train/loss").Select(entry => FormattableString.Invariant($"{entry.Epoch}={entry.Value:F6}")).Joined(), starts);
            }

            Assert.Equal((14, new GraphCounters(6, 2, 10), "0=-2.900000|1=-16.900000", 2), Train(stops: false, Train(stops: true, 0).Item4));
        }
    }

    [Theory]
    [InlineData("forward")]
    [InlineData("update")]
    public void An_evaluation_that_a_node_has_stopped_still_counts_each_sample_once(string hook)
    {
        TrainResult Evaluate(bool stops)
        {
            using var graph = new TaskGraph();
            var data = graph.Add("data", new DataNode<SupervisedBatch>(Targets(1, 10, 100)) { BatchSize = 1 });
            MetricNode<MeterValue> Sum() => MetricNode.Of(() => data.Output.Target.Numbers()[0], Meters.Sum());
            graph.Add("before", Sum());
            graph.Add("stopper", Witness([], then: now => _ = stops && now == hook && graph.Evaluation.Steps == 1 ? throw new StopTrainingException("enough") : 0));
            graph.Add("after", Sum());
            return graph.Run([Epochs(1, train: false)], new() { Checkpoints = new(_folder.Root) { ContinueStopped = true } });
        }

        Assert.Equal(RunOutcome.Stopped, Evaluate(stops: true).Outcome);
        Assert.Equal([111, 111], Evaluate(stops: false).History.Entries.Select(entry => entry.Value));
    }

    [Fact]
    public void Other_tasks_are_refused_or_start_anew()
    {
        (TaskGraph first, _) = Climbing();
        first.Run(Steps(2), SaveCheckpoint(_folder.PathOf("saved")), Steps(1));
        (TaskGraph second, Linear w) = Climbing();
        var options = new GraphRunOptions { Resume = _folder.PathOf("saved") };

        Refused(() => second.Run([Steps(3)], options), "Steps(2, train, *), SaveCheckpoint", "Steps(3, train, *)", "strict off");
        Assert.Equal(0, w.Value());
        Assert.Contains("Steps(3, train, *)", StandardErrorOf(() => second.Run([Steps(3)], options with { Strict = false })));
        Assert.Equal((0 + 1 + 2 + 3 + 4, 5), (w.Value(), second.Training.Steps));
    }

    [Fact]
    public void Saving_twice_to_one_path_writes_twice_and_loading_as_a_task_keeps_the_counters()
    {
        (TaskGraph graph, Linear w) = Climbing();
        string path = _folder.PathOf("same");

        graph.Run([Steps(2), SaveCheckpoint(path), Steps(1), SaveCheckpoint(path), Epochs(1), SaveCheckpoint(), LoadCheckpoint(path)], new() { OutputFolder = _folder.Root, RunId = "mine" });

        Assert.Equal((3, 9), (w.Value(), graph.Training.Steps));
        Assert.Equal(["E1S9.safetensors", "history.csv"], Directory.GetFiles(Assert.Single(Directory.GetDirectories(_folder.Root, "mine_*"))).Select(Path.GetFileName).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void Tags_choose_what_is_saved_and_loaded()
    {
        using var graph = new TaskGraph();
        (Linear a, Linear b) = (Factor(1), Factor(2));
        graph.Add("net", ModuleNode.Of(a, () => 0), "a");
        graph.Add("net", ModuleNode.Of(b, () => 0), "b");
        (string all, string onlyA) = (graph.SaveCheckpoint(_folder.PathOf("all")), graph.SaveCheckpoint(_folder.PathOf("a"), ["a"]));
        nn.init.zeros_(a.weight);
        nn.init.zeros_(b.weight);

        Refused(() => graph.LoadCheckpoint(onlyA), "lacks 'b/net'");
        graph.LoadCheckpoint(all, tags: ["b"]);
        Assert.Equal((0, 2), (a.Value(), b.Value()));
        Assert.Contains("lacks 'b/net'", StandardErrorOf(() => graph.LoadCheckpoint(onlyA, strict: false)));
        Assert.Equal((1, 2), (a.Value(), b.Value()));
        using var smaller = new TaskGraph();
        smaller.Add("net", ModuleNode.Of(a, () => 0), "a");
        Refused(() => smaller.LoadCheckpoint(all), "surplus 'b/net'");
    }

    [Fact]
    public void A_module_nodes_state_has_its_optimizers_by_pattern_and_carries_surplus_ones_along()
    {
        static (ModuleNode<Tensor> Node, Sequential Net) Build(params string[] patterns)
        {
            (var graph, Sequential net) = (new TaskGraph(), nn.Sequential(("a", Factor(1)), ("b", Factor(1))));
            ModuleNode<Tensor> node = ModuleNode.Of(net, () => net.call(Number(1)), [.. patterns.Select(pattern => new NodeOptimizer(pattern, Optim.Sgd(0.25, momentum: 0.5)))]);
            graph.Add("net", node);
            graph.Add("loss", new LossNode(node.Forward));
            return (node, net);
        }

        (ModuleNode<Tensor> first, _) = Build("a", "b");
        (ModuleNode<Tensor> middle, _) = Build("a");
        (ModuleNode<Tensor> last, Sequential net) = Build("a", "b");
        first.Context.Graph.Run(Steps(1));
        using StateBag saved = new(), carried = new(), empty = new();
        first.SaveState(saved);

        Refused(() => middle.LoadState(saved), "'net'", "surplus 'optimizer ^b'");
        Assert.Contains("surplus", StandardErrorOf(() => middle.LoadState(saved, strict: false)));
        middle.SaveState(carried);
        last.LoadState(carried);
        last.Context.Graph.Run(Steps(1));

        // From 0.75, with the velocity 0.5 · 1 + 0.75.
        Assert.Equal([0.4375, 0.4375], net.Weights());
        Assert.Equal(2, last.Steps);
        Refused(() => last.LoadState(empty), "lacks 'a.weight'");
        Refused(() => last.Context.Graph["*/loss"].LoadState(saved), "'loss'", "surplus");
    }

    [Fact]
    public void Other_data_and_other_files_are_refused()
    {
        string path = Climbing().Graph.SaveCheckpoint(_folder.PathOf("saved"));
        using var model = OneNumber();
        model.Save(_folder.PathOf("model"));

        Refused(() => Climbing(samples: 7).Graph.LoadCheckpoint(path), "'data' failed in LoadState", "size 6", "size 7");
        using var reshuffled = new TaskGraph();
        reshuffled.Climber(reshuffled.Add("data", new DataNode<SupervisedBatch>(Counting(6)) { BatchSize = 1, Shuffle = false, Seed = 5 }));
        Refused(() => reshuffled.LoadCheckpoint(path), "Seed 5");
        Refused(() => Climbing().Graph.LoadCheckpoint(_folder.PathOf("model")), "no checkpoint of a task graph");
        File.WriteAllBytes(path, File.ReadAllBytes(path)[..^3]);
        Assert.Throws<DamagedFileException>(() => Climbing().Graph.LoadCheckpoint(path));
    }

    [Fact]
    public void The_first_format_still_resumes()
    {
        // Saved after three of the five steps.
        (TaskGraph graph, Linear w) = Climbing();
        string sample = Repository.PathOf("tests/TrainLoop.TaskGraph.Tests/Formats/graph-1.safetensors");

        graph.Run([Steps(3), Call(() => Assert.Fail("Done already.")), Steps(2)], new() { Resume = sample });

        Assert.Equal((0 + 1 + 2 + 3 + 4, 5), (w.Value(), graph.Training.Steps));
    }

    private static (TaskGraph Graph, Linear W) Climbing(int samples = 6)
    {
        var graph = new TaskGraph();
        return (graph, graph.Climber(graph.Add("data", InOrder(samples))));
    }

    private sealed class OnEach(Action<IRunContext, LoopEvent> action) : Callback
    {
        public override void OnEvent(IRunContext run, LoopEvent loopEvent) => action(run, loopEvent);
    }
}
