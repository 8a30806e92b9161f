namespace TrainLoop.TaskGraph.Tests;

public sealed class TaskTests
{
    [Fact]
    public void An_epoch_is_as_long_as_the_shortest_data_and_counts_only_its_iterations()
    {
        using var graph = new TaskGraph();
        List<string> log = [], longer = graph.Watch(graph.Add("longer", InOrder(3)));
        graph.Add("shorter", InOrder(3, batchSize: 2));
        graph.Add("witness", Witness(log));

        TrainResult result = graph.Run(Epochs(2));

        const string Epoch = "start|forward|backward|update|forward|backward|update|end";
        Assert.Equal($"prepare|{Epoch}|{Epoch}|clean", log.Joined());
        Assert.Equal("0|1|2|0", longer.Joined());
        Assert.Equal((new GraphCounters(4, 2, 4), default(GraphCounters), RunOutcome.Completed), (graph.Training, graph.Evaluation, result.Outcome));
    }

    [Fact]
    public void Steps_wrap_around_and_the_position_survives_other_tasks()
    {
        using var graph = new TaskGraph { Accumulate = 2 };
        List<string> log = [], seen = graph.Watch(graph.Add("data", InOrder(3), "a"), "a");
        graph.Add("witness", Witness(log), "b");

        graph.Run(Steps(1, tags: ["a"]), Steps(1, train: false, ["b"]), Epochs(1, train: false, ["a"]), Steps(2, tags: ["a"]), Steps(2, train: false, ["b"], simulateEpoch: true));

        Assert.Equal("0|1|0|1|2|2|0|1|2", seen.Joined());
        Assert.Equal("prepare|forward|update|clean|prepare|start|forward|update|forward|update|end|clean", log.Joined());
        Assert.Equal((new GraphCounters(3, 0, 6), new GraphCounters(6, 2, 6)), (graph.Training, graph.Evaluation));
    }

    [Fact]
    public void A_stream_of_unknown_length_serves_steps_but_no_epochs()
    {
        using var graph = new TaskGraph();
        List<string> seen = graph.Watch(graph.Add("data", new DataNode<SupervisedBatch>(Datasets.FromBatches(pass => new[] { pass, pass + 10 }.Select(value => Batch(value))))));

        graph.Run(Steps(3));
        graph.Select().DryRun();
        graph.Run(Steps(1));

        Assert.Equal("0|10|1|2", seen.Joined());
        Refused(() => graph.Run(Epochs(1)), "unknown length", "'data'");
        graph.Add("data", new DataNode<SupervisedBatch>(Datasets.FromBatches(_ => Enumerable.Empty<SupervisedBatch>())), "empty");
        Refused(() => graph.Run(Steps(1, tags: ["empty"])), "'data'", "is empty");
    }

    [Fact]
    public void Two_data_nodes_are_not_shuffled_alike_unless_told_to()
    {
        using var graph = new TaskGraph();
        List<string>[] seen = [.. new int?[] { null, null, 5 }.Select((seed, index) => graph.Watch(graph.Add($"{index}", new DataNode<SupervisedBatch>(Counting(20)) { Seed = seed })))];

        graph.Run([Epochs(1)], new() { Seed = 5 });

        Assert.NotEqual(seen[0], seen[1]);
        Assert.Equal(seen[0], seen[2]);
    }

    [Fact]
    public void A_sampler_with_state_resumes_in_the_middle_of_its_pass()
    {
        using var folder = new TempFolder();
        List<string> Run(string? resume)
        {
            using var graph = new TaskGraph();
            List<string> seen = graph.Watch(graph.Add("data", new DataNode<SupervisedBatch>(Counting(3)) { BatchSize = 1, Sampler = new Rotating() }));
            graph.Run([Steps(4), SaveCheckpoint(folder.PathOf("saved")), Steps(4)], new() { Resume = resume });
            return seen;
        }

        Assert.Equal("0|1|2|1|2|0|2|0", Run(null).Joined());
        Assert.Equal("2|0|2|0", Run(folder.PathOf("saved")).Joined());
    }

    [Fact]
    public void A_dry_run_moves_the_data_and_nothing_else()
    {
        using var graph = new TaskGraph();
        var data = graph.Add("data", InOrder(3));
        var w = graph.Climber(data);

        for (int i = 0; i < 5; i++)
            graph.Select().DryRun();
        Assert.Equal((0, default), (w.Value(), graph.Training));
        graph.Select().Iterate();

        Assert.Equal(2, w.Value());
    }

    [Fact]
    public void Mistakes_show_before_the_first_step()
    {
        using var graph = new TaskGraph();
        List<string> log = [];
        graph.Add("witness", Witness(log), "a");
        graph.Add("data", new DataNode<SupervisedBatch>(Counting(3)) { DropLast = true }, "b");
        GraphTask good = Steps(1, tags: ["a"]);

        Refused(() => graph.Run(good, Epochs(1, tags: ["a"])), "no data node", "Epochs(1, train, a)");
        Refused(() => graph.Run(good, Steps(1, tags: ["c"])), "selects no node", "'a/witness'");
        Refused(() => graph.Run(good, Steps(1, tags: ["b"])), "'data'", "no batch of 32 among 3");
        Refused(() => graph.Run(good, SaveCheckpoint()), "OutputFolder");
        Refused(() => graph.Run([good], new() { Device = "tpu" }), "'tpu'");
        Refused(() => graph.Run([good], new() { Resume = "absent.safetensors" }), "no such file");
        Refused(() => graph.Run([good], new() { Checkpoints = new("unused") { KeepLast = 0 } }), "KeepLast");
        Assert.Empty(log);
        Refused(() => _ = new DataNode<SupervisedBatch>(Counting(0)), "empty");
        Refused(() => _ = new GraphRunOptions { RunId = "../up" }, "'../up'");
        Assert.All(new Action[] { () => Steps(-1), () => Epochs(-1), () => Repeat([], -1), () => _ = new TaskGraph { Accumulate = 0 } }, wrong => Assert.Throws<ArgumentOutOfRangeException>(wrong));

        graph.Run(Steps(0, tags: ["a"], simulateEpoch: true), Epochs(0, tags: ["a"]), Repeat([good], 0), Repeat([], 3));
        Assert.Empty(log);
        Refused(() => graph.Run(Call(() => graph.Run(good))), "while the graph is running");
    }

    [Fact]
    public void Repeats_nest_and_know_their_steps_from_their_epochs()
    {
        using TaskGraph graph = new(), untouched = new();
        List<string> log = [];
        graph.Add("data", InOrder(2), "e");
        graph.Add("say", new DelegateNode<int> { OnUpdate = node => log.Add($"{node.Context.Task.Tags[0]}{node.Context.StepInEpoch}") });
        GraphTask tasks = Repeat([Repeat([Steps(2, tags: ["s"]), Call(() => log.Add("call"))], 2), Epochs(1, tags: ["e"])], 2);

        graph.Run(tasks);

        Assert.Equal("s0|s1|call|s0|s1|call|e0|e1|s0|s1|call|s0|s1|call|e0|e1", log.Joined());
        Assert.Equal((8, 2), (tasks.TotalSteps, tasks.TotalEpochs));
        Assert.Equal((new GraphCounters(12, 2, 12), default(GraphCounters)), (graph.Training, untouched.Training));
    }

    [Fact]
    public void Nodes_are_prepared_again_when_the_graph_or_the_mode_changes()
    {
        using var graph = new TaskGraph();
        using var dropout = nn.Dropout();
        List<string> log = [];
        graph.Add("a", new DelegateNode<int> { OnPrepare = _ => log.Add("+a"), OnCleanUp = _ => log.Add("-a") }, "a");
        graph.Add("b", new DelegateNode<int> { OnPrepare = _ => log.Add("+b"), OnCleanUp = _ => log.Add("-b") }, "b");
        graph.Add("module", ModuleNode.Of(dropout, () => log.Count < 0 || Note(dropout.training)));

        graph.Run(Steps(1, tags: ["a"]), Steps(1, tags: ["a"]), Steps(1, train: false, ["a"]), Steps(1, train: false, ["b"]));

        Assert.Equal("+a|True|True|-a|+a|False|-a|+b|False|-b", log.Joined());
        Assert.True(dropout.training);

        bool Note(bool training)
        {
            log.Add($"{training}");
            return training;
        }
    }

    [Theory]
    [InlineData("prepare", 0, 0, "prepare|clean")]
    [InlineData("start", 0, 0, "prepare|start|clean")]
    [InlineData("forward", 0, 0, "prepare|start|forward|clean")]
    [InlineData("backward", 0, 0, "prepare|start|forward|backward|clean")]
    [InlineData("update", 1, 0, "prepare|start|forward|backward|update|clean")]
    [InlineData("end", 1, 0, "prepare|start|forward|backward|update|end|clean")]
    [InlineData("clean", 2, 2, "prepare|start|forward|backward|update|end|start|forward|backward|update|end|clean")]
    public void Every_hook_can_stop_the_task(string hook, int steps, int epochs, string heard)
    {
        using var graph = new TaskGraph();
        List<string> log = [];
        var w = graph.Climber(graph.Add("data", new DataNode<SupervisedBatch>(Targets(1))));
        graph.Add("stopper", Witness(log, then: now => _ = now == hook ? throw new StopTaskException() : 0), "stop");
        TrainResult? result = null;

        string errors = StandardErrorOf(() => result = graph.Run(Epochs(2, tags: ["stop"]), Steps(1, tags: ["next"])));

        Assert.Equal((heard, "", RunOutcome.Completed), (log.Joined(), errors, result!.Outcome));
        // A gradient left over from the stopped task would add 1 more.
        Assert.Equal((steps + 1, steps + 1, epochs), (w.Value(), graph.Training.Steps, graph.Training.Epochs));
    }

    [Fact]
    public void A_stopped_task_drops_its_accumulated_gradients()
    {
        using var graph = new TaskGraph { Accumulate = 2 };
        var data = graph.Add("data", InOrder(4));
        var w = graph.Climber(data);
        graph.Add("stopper", new DelegateNode<int> { OnBackward = _ => _ = data.Output.Input.item<float>() == 1 ? throw new StopTaskException() : _ });

        graph.Run(Steps(5), Steps(1));

        Assert.Equal((2.5, 1), (w.Value(), graph.Training.Steps));
    }

    [Fact]
    public void Stopping_all_tasks_ends_the_run_from_any_depth()
    {
        using var folder = new TempFolder();
        using var graph = new TaskGraph();
        List<string> log = [];
        var recorder = new Recorder();
        graph.Add("witness", Witness(log));
        graph.Add("stopper", node => node.TrainingSteps == 3 && !log.Contains("again") ? throw new StopTrainingException("enough") : 0);
        GraphTask[] tasks = [Repeat([Repeat([Steps(2)], 2)], 2), Call(() => log.Add("after"))];
        var options = new GraphRunOptions { Callbacks = { recorder }, Checkpoints = new(folder.Root) };

        TrainResult result = graph.Run(tasks, options);

        Assert.Equal((RunOutcome.Stopped, "enough", 3, "clean"), (result.Outcome, result.StopReason, graph.Training.Steps, log[^1]));
        Assert.Equal("TrainEnd!", recorder.Events[^1]);
        log.Add("again");
        Assert.Contains("ContinueStopped", StandardErrorOf(() => Assert.Equal(RunOutcome.Stopped, graph.Run(tasks, options).Outcome)));
        graph.Run(tasks, options with { Checkpoints = options.Checkpoints with { ContinueStopped = true } });
        Assert.Equal((8, "after"), (graph.Training.Steps, log[^1]));
        Assert.Equal("early", graph.Run(Call(() => throw new StopTrainingException("early")), Steps(1)).StopReason);
    }

    [Fact]
    public async Task Another_thread_can_pause_save_and_cancel_between_steps()
    {
        using var folder = new TempFolder();
        using var graph = new TaskGraph();
        using var cancellation = new CancellationTokenSource();
        var paused = new TaskCompletionSource[] { new(), new() };
        graph.Add("node", node =>
        {
            if (node.TrainingSteps is 2 or 6)
            {
                graph.Pause();
                paused[node.TrainingSteps / 6].SetResult();
            }

            return 0;
        });

        Task<TrainResult> running = Task.Factory.StartNew(
            () => graph.Run([Steps(100)], new() { OutputFolder = folder.Root }, cancellation.Token), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        await paused[0].Task.ContinueWith(_ => { }, TaskScheduler.Default);
        for (int i = 0; i < 2; i++)
            Assert.Equal("E0S3.safetensors", Path.GetFileName(await graph.RequestCheckpoint()));
        Refused(() => graph.SaveCheckpoint(folder.PathOf("direct")), "RequestCheckpoint");
        graph.Continue();
        await paused[1].Task.ContinueWith(_ => { }, TaskScheduler.Default);
        await cancellation.CancelAsync();

        Assert.Equal((RunOutcome.Cancelled, 7), ((await running).Outcome, graph.Training.Steps));
        // Neither the pause nor a request outlasts the run.
        Assert.True(graph.RequestCheckpoint().IsCanceled);
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(30));
        Assert.Equal(RunOutcome.Completed, graph.Run([Steps(1)], new(), patience.Token).Outcome);
    }

    /// <summary>Starts each pass one sample later than the last.</summary>
    private sealed class Rotating : IndexSampler, IStateful
    {
        private long _passes;

        public override IEnumerable<long> Indices(long sampleCount, Random random)
        {
            long first = _passes++;
            return Enumerable.Range(0, (int)sampleCount).Select(index => (first + index) % sampleCount);
        }

        public void SaveState(StateBag state) => state.Set("passes", _passes);

        public void LoadState(StateBag state) => _passes = state.GetInt64("passes");
    }
}
