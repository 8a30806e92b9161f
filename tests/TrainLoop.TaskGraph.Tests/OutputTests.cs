namespace TrainLoop.TaskGraph.Tests;

public sealed class OutputTests
{
    [Fact]
    public void The_phases_come_in_order()
    {
        using var graph = new TaskGraph();
        var counter = new Counter();
        NodeHandle<int> count = graph.Add("counter", counter);
        NodeHandle<int> doubled = graph.Add("doubled", () => 2 * count.Output);

        graph.Run(Steps(1));
        Assert.Equal((111, 2), (counter.Count, doubled.Output));
        graph.Run(Steps(1));
        Assert.Equal((222, 224), (counter.Count, doubled.Output));
    }

    [Fact]
    public void Each_phase_reaches_all_nodes_before_the_next_and_evaluation_has_no_gradients()
    {
        List<string> log = [];
        using var graph = new ExecutableGraph();
        graph.AddNode("a", Witness(log, "a."));
        graph.AddNode("b", Witness(log, "b."));
        graph.AddNode("gradients", new DelegateNode<bool>(_ => is_grad_enabled()));

        Assert.True(graph.Iterate());
        Assert.Equal("a.prepare|b.prepare|a.forward|b.forward|a.backward|b.backward|a.update|b.update", log.Joined());
        Assert.True(graph.Outputs.Get<bool>("gradients"));
        log.Clear();
        graph.Iterate(training: false);
        graph.DryRun(training: false);
        graph.CleanUpNodes();
        graph.PrepareNodes();
        Assert.Equal("a.clean|b.clean|a.prepare|b.prepare|a.forward|b.forward|a.update|b.update|a.dry|b.dry|a.clean|b.clean|a.prepare|b.prepare", log.Joined());
        Assert.False(graph.Outputs.Get<bool>("gradients"));
        Assert.True(is_grad_enabled());
    }

    [Fact]
    public void An_output_is_computed_once_even_if_null_and_again_after_Clear()
    {
        int calls = 0;
        using var graph = new ExecutableGraph();
        var node = new DelegateNode<string?>(_ => calls++ < 0 ? "" : null);
        graph.AddNode("nothing", node);

        Assert.False(graph.Outputs.Contains("nothing"));
        Assert.Empty(graph.Outputs);
        Assert.Equal(0, calls);
        Assert.Null(node.Forward());
        Assert.Null(graph.Outputs["nothing"]);
        Assert.Equal([new("nothing", null)], graph.Outputs);
        Assert.Equal(1, calls);
        graph.Outputs.Clear();
        node.Forward();
        Assert.Equal(2, calls);
    }

    [Fact]
    public void Hooks_do_nothing_by_default()
    {
        using var graph = new TaskGraph();
        graph.Add("data", InOrder(2));
        graph.Add("idle", new Idle());
        NodeHandle<int> empty = graph.Add("empty", new DelegateNode<int>());

        graph.Run(Epochs(1));

        Assert.Equal((null, 0), (graph.Outputs["idle"], empty.Output));
        using var state = new StateBag();
        graph["*/idle"].SaveState(state);
        Assert.Empty(state.Names);
    }

    [Fact]
    public void Each_resource_keeps_its_own_function()
    {
        using var graph = new TaskGraph();
        var node = new DelegateNode<int>(self => (10 * self.Resource<Func<int>>("first")()) + self.Resource<Func<int>>("second")())
        {
            Resources = { ["first"] = () => 1, ["second"] = () => 2 },
        };

        Assert.Equal(12, graph.Add("node", node).Output);
        Refused(() => node.Resource<int>("third"), "'third'", "'first'");
        Refused(() => node.Resource<int>("first"), "'first'", "Func<Int32>");
    }

    [Fact]
    public void Dependencies_are_those_of_the_latest_iteration_with_cache_hits()
    {
        using var graph = new TaskGraph();
        var a = graph.Add("a", () => 1);
        var b = graph.Add("b", () => a.Output);
        var c = graph.Add("c", () => a.Output + a.Output);
        graph.Add("d", node => node.TrainingSteps == 0 ? b.Output + c.Output : a.Output);
        ExecutableGraph all = graph.Select();

        all.Iterate();
        Assert.Equal([("b", "a"), ("c", "a"), ("d", "b"), ("d", "c")], all.Dependencies);
        Assert.Equal(["d", "b", "c", "a"], all.FindAncestors("d").Names());
        Assert.Equal(["d", "a"], all.FindAncestors("d", node => node.Context.Name is "a" or "d").Names());
        Assert.Equal(["a"], all.FindAncestors("a").Names());
        all.Iterate();
        Assert.Equal(["d", "a"], all.FindAncestors("d").Names());
    }

    [Fact]
    public void Graphviz_reads_the_drawing_and_names_stay_text()
    {
        const string Odd = "a \"b\" \\N &lt;";
        using var graph = new TaskGraph();
        var source = graph.Add(Odd, () => 1);
        graph.Add("sink", () => source.Output);
        graph.Run(Steps(1));
        using var folder = new TempFolder();
        File.WriteAllText(folder.PathOf("graph.dot"), graph.Current.ToDot());

        Assert.Contains("-> \"sink\"", graph.Current.ToDot());
        (int exitCode, string svg, _) = Outside.Run(Outside.Program("dot", "graphviz"), "-Tsvg", folder.PathOf("graph.dot"));
        Assert.Equal(0, exitCode);
        Assert.Contains(">a &quot;b&quot; \\N &amp;lt;</text>", svg);
        Assert.Single(svg.Split('\n'), line => line.Contains("class=\"edge\""));
    }

    [Fact]
    public void A_cycle_shows_its_path()
    {
        using var graph = new TaskGraph();
        graph.Add("start", node => node.Outputs["a"]);
        graph.Add("a", node => node.Outputs["b"]);
        graph.Add("b", node => node.Outputs["a"]);

        var error = Assert.Throws<TaskNodeException>(() => graph.Run(Steps(1)));

        Assert.Equal(["a", "b", "a"], Assert.IsType<NodeCycleException>(error.InnerException).Path);
        Assert.Equal(["start", "a", "b"], error.Path);
        Assert.Contains("'b' failed in Forward", error.Message);
        Assert.Contains("a -> b -> a", error.Message);
    }

    [Fact]
    public void An_unknown_node_and_a_wrong_type_name_both_nodes_and_the_phase()
    {
        using var graph = new TaskGraph();
        graph.Add("text", () => "one");
        graph.Add("asker", new DelegateNode<int> { OnUpdate = node => _ = node.Context.Outputs["txet"] }, "unknown");
        graph.Add("asker", node => node.Outputs.Get<int>("text"), "type");

        Refused(() => graph.Run(Steps(1, tags: ["unknown"])), "'asker' failed in Update", "no node 'txet'", "'text'", "'unknown'");
        Refused(() => graph.Run(Steps(1, tags: ["type"])), "'asker' failed in Forward", "'text' is a String", "Int32");
    }

    [Theory]
    [InlineData("prepare", "Prepare")]
    [InlineData("start", "EpochStart")]
    [InlineData("forward", "Forward")]
    [InlineData("backward", "Backward")]
    [InlineData("update", "Update")]
    [InlineData("end", "EpochEnd")]
    [InlineData("clean", "CleanUp")]
    public void A_failure_names_node_and_phase_and_every_prepared_node_cleans_up(string hook, string phase)
    {
        List<string> log = [];
        var cause = new FormatException("planned");
        using var graph = new TaskGraph();
        graph.Add("data", InOrder(1));
        graph.Add("first", Witness(log, "first."));
        graph.Add("faulty", Witness(log, then: heard => _ = heard == hook ? throw cause : 0));
        graph.Add("last", Witness(log, "last."));

        var error = Assert.Throws<TaskNodeException>(() => graph.Run(Epochs(1)));

        Assert.Equal(("faulty", phase, cause), (error.Node, error.Phase, error.InnerException));
        Assert.Contains($"'faulty' failed in {phase}. FormatException: planned", error.Message);
        Assert.Single(log, "first.clean");
        Assert.Equal(log.Contains("last.prepare"), log.Contains("last.clean"));
        Assert.Equal(hook is "backward" or "update" or "end" or "clean", graph.Outputs.Contains("faulty"));
    }

    [Fact]
    public void Apply_returns_results_and_names_failures()
    {
        using var graph = new ExecutableGraph();
        foreach (string name in new[] { "b", "a", "cc" })
            graph.AddNode(name, new Idle());

        Assert.Equal(["b", "a"], graph.Apply(node => node.Context.Name, node => node.Context.Name.Length == 1));
        Refused(() => graph.Apply(node => node.Context.Task, phase: "Probe"), "'b' failed in Probe", "outside a task");
    }

    [Fact]
    public void Tensors_last_until_the_next_iteration()
    {
        using var graph = new TaskGraph();
        var made = graph.Add("made", () => ones(2), "a");
        graph.Add("other", () => 0, "b");

        graph.Run(Steps(1, tags: ["a"]));
        Tensor first = made.Output;
        Assert.Equal([1, 1], first.Numbers());
        graph.Run(Steps(1, tags: ["b"]));
        Assert.True(first.IsInvalid);
        Assert.False(graph.Select("a").Outputs.Contains("made"));
        Tensor onDemand = graph.Select("a").Outputs.Get<Tensor>("made");
        graph.Dispose();
        Assert.True(onDemand.IsInvalid);
    }

    [Fact]
    public void The_context_describes_the_task_and_throws_outside_one()
    {
        using var folder = new TempFolder();
        using var graph = new TaskGraph { Accumulate = 2 };
        List<string> seen = [];
        graph.Add("data", InOrder(4));
        NodeContext context = graph.Add("probe", node =>
        {
            seen.Add($"{node.IsTraining} {node.IsStepMode} {node.StepInEpoch}/{node.EpochSize} {node.GlobalSteps} {node.TrainingSteps} {node.TrainingEpochs} {node.Accumulate}");
            Assert.Equal(("probe", "mine", DeviceType.CPU, 1.0, 0, 1), (node.Name, node.RunId, node.Device.type, node.LossScale, node.World.Rank, node.World.Size));
            Assert.Equal(["data", "probe"], node.Nodes.Names());
            Assert.StartsWith(folder.PathOf("mine_"), node.OutputFolder);
            node.Log("count", node.Task.Count);
            return 0;
        }).Node.Context;

        graph.Run([Epochs(1), Steps(2, train: false)], new() { RunId = "mine", OutputFolder = folder.Root });

        Assert.Equal(["True False 0/4 0 0 0 2", "True False 0/4 0 0 0 2", "True False 1/4 1 1 0 2", "True False 1/4 1 1 0 2", "False True 0/2 0 2 1 1", "False True 1/2 1 2 1 1"], seen);
        Assert.Equal([1, 1, 1, 1, 2, 2], graph.History["count"]);
        Assert.False(context.IsTraining);
        Refused(() => _ = context.EpochSize, "'probe'", "EpochSize", "outside a task");
        Refused(() => _ = new Idle().Context, "in no graph");
    }

    [Fact]
    public void Moving_reaches_every_depth_and_leaves_the_containers_alone()
    {
        using var graph = new TaskGraph();
        NodeContext context = graph.Add("node", node => node.MoveToDevice(ones(1)).device_type).Node.Context;
        using var layer = nn.Linear(1, 1);
        var data = new Dictionary<string, object> { ["list"] = new List<Tensor> { ones(1) }, ["pair"] = (ones(1), (7, layer)), ["text"] = "stays" };

        Dictionary<string, object> moved = context.MoveToDevice(data, META);

        Assert.Equal(DeviceType.META, ((List<Tensor>)moved["list"])[0].device_type);
        Assert.Equal(DeviceType.META, (((Tensor, (int, TorchSharp.Modules.Linear)))moved["pair"]).Item1.device_type);
        Assert.Equal(DeviceType.META, layer.weight.device_type);
        Assert.Equal(("stays", DeviceType.CPU), (moved["text"], ((List<Tensor>)data["list"])[0].device_type));
        graph.Run(Steps(1));
        Assert.Equal(DeviceType.CPU, graph.Outputs["node"]);
    }

    private sealed class Idle : TaskNode;

    private sealed class Counter : TaskNode<int>
    {
        public int Count { get; private set; }

        public override void Backward() => Count += 10;

        public override void Update() => Count += 100;

        protected override int Compute() => ++Count;
    }
}
