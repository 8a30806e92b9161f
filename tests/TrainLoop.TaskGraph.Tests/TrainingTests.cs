using TorchSharp.Modules;

namespace TrainLoop.TaskGraph.Tests;

public sealed class TrainingTests
{
    [Fact]
    public void Alternating_gan_steps_match_the_hand_calculation()
    {
        using var graph = new TaskGraph();
        (Linear g, Linear d) = (Factor(1), Factor(0.5f));
        (var z, var x) = (graph.Add("z", () => Number(1)), graph.Add("x", () => Number(3)));
        var fake = graph.Add("G", ModuleNode.Of(g, () => g.call(z.Output)), "d");
        var judged = graph.Add("D", ModuleNode.Of(d, () => (Real: d.call(x.Output), Fake: d.call(fake.Output)), Optim.Sgd(0.05)), "d");
        var loss = graph.Add("loss", new LossNode(() => (judged.Output.Real - 1).square() + judged.Output.Fake.square()), "d");
        graph.Add("G", ModuleNode.Of(g, () => g.call(z.Output), Optim.Sgd(0.05)), "g");
        var verdict = graph.Add("D", ModuleNode.Of(d, () => d.call(fake.Output)), "g");
        graph.Add("loss", new LossNode(() => (verdict.Output - 1).square()), "g");
        List<double> seen = [];
        GraphTask look = Call(() => seen.AddRange(loss.Output.item<double>(), d.Value(), g.Value()));

        graph.Run(Repeat([Steps(1, tags: ["d"]), look, Steps(1, tags: ["g"]), look], 1));

        Close([0.5, 0.3, 1, 0.49, 0.3, 1.021], seen, 1e-15);
        Close([0.5, 0.49], [graph.History.Latest("train/d/loss"), graph.History.Latest("train/g/loss")], 1e-15);
        Assert.All(new[] { g.weight, d.weight }, weight => Assert.True(weight.requires_grad && weight.grad is null));
    }

    [Theory]
    [InlineData(true, 0.3, 1.025)]
    [InlineData(false, 0.35, 1)]
    public void A_gan_in_one_task_needs_targets(bool withTargets, double expectedD, double expectedG)
    {
        using var graph = new TaskGraph();
        (Linear g, Linear d) = (Factor(1), Factor(0.5f));
        var fake = graph.Add("G", ModuleNode.Of(g, () => g.call(Number(1)), Optim.Sgd(0.05)));
        var real = graph.Add("D", ModuleNode.Of(d, () => d.call(Number(3)), Optim.Sgd(0.05)));
        // A second node on the same module does not freeze it.
        var judged = graph.Add("D of fake", ModuleNode.Of(d, () => d.call(fake.Output)));
        graph.Add("L_D", new LossNode(() => (real.Output - 1).square() + judged.Output.square()) { Targets = withTargets ? ["D"] : null });
        graph.Add("L_G", new LossNode(() => (judged.Output - 1).square()) { Targets = withTargets ? ["G"] : null });

        graph.Run(Steps(1));

        Close([expectedD, expectedG], [d.Value(), g.Value()], 1e-15);
    }

    [Theory]
    [InlineData(1, 0, true)]
    [InlineData(3, 2, true)]
    [InlineData(2, 0, false)]
    public void A_supervised_model_gets_the_weights_and_values_of_a_loop(int accumulate, int workers, bool builtInLoss)
    {
        (SupervisedDataset train, SupervisedDataset held) = (Blobs(53), Blobs(21, seed: 2));
        using Sequential first = Classifier(noisy: true), second = Classifier(noisy: true);
        (OptimizerRecipe optimizer, Schedule schedule) = (Optim.Sgd(0.1, momentum: 0.9, weightDecay: 0.01), Schedule.Cosine());
        using var model = TopLevelModule.Supervised(first, optimizer, schedule);
        History expected = new TrainLoop<SupervisedBatch>(train, model)
        {
            Epochs = 3,
            BatchSize = 8,
            Accumulate = accumulate,
            Seed = 4,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Validation = new(held, model) { BatchSize = 8, Metrics = { ["accuracy"] = Metric.Accuracy() } },
        }.Run().History;

        using var graph = new TaskGraph { Accumulate = accumulate };
        var data = graph.Add("data", new DataNode<SupervisedBatch>(train) { BatchSize = 8, Workers = workers }, "train");
        graph.Add("data", new DataNode<SupervisedBatch>(held) { BatchSize = 8, Workers = workers }, "val");
        var scored = graph.Add("net", ModuleNode.Supervised(second, data, optimizer, schedule));
        graph.Add("ce", builtInLoss ? LossNode.Of(scored, Loss.CrossEntropy()) : new(() => nn.functional.cross_entropy(scored.Output.Output, scored.Output.Target)));
        graph.Add("accuracy", MetricNode.Of(scored, Metric.Accuracy()), "val");
        History actual = graph.Run([Repeat([Epochs(1, tags: ["train"]), Epochs(1, train: false, ["val"])], 3)], new() { Seed = 4 }).History;

        Close(first.Weights(), second.Weights(), 2e-6);
        Assert.Equal(expected.Names.Order(), actual.Names.Order());
        Assert.All(expected.Names, name => Close(expected[name], actual[name], 2e-6));
        Assert.All(expected.Names, name => Assert.Equal(expected.EntriesOf(name).Select(entry => (entry.Epoch, entry.Step)), actual.EntriesOf(name).Select(entry => (entry.Epoch, entry.Step))));
        Assert.Equal(expected.Steps.Select(step => step.LearningRate), actual.Steps.Select(step => step.LearningRate));
    }

    [Fact]
    public void Accumulation_steps_every_optimizer_after_each_k_and_on_the_remainder()
    {
        using var graph = new TaskGraph { Accumulate = 2 };
        (Linear a, Linear b) = (Factor(0), Factor(0));
        using Sequential both = nn.Sequential(("a", a), ("b", b));
        var data = graph.Add("data", new DataNode<SupervisedBatch>(Targets(1, 3, 5, 7, 20)) { BatchSize = 1, Shuffle = false });
        var sum = graph.Add("both", ModuleNode.Of(both, () => data.Output.Input.to(ScalarType.Float64) is var x ? a.call(x) + b.call(x) : x, [new("a", Optim.Sgd(1)), new("b", Optim.Sgd(10))]));
        graph.Add("loss", new LossNode(() => -sum.Output));
        List<(double, double)> seen = [];
        graph.Add("watch", new DelegateNode<int> { OnUpdate = _ => seen.Add((a.Value(), b.Value())) });

        graph.Run(Epochs(1));

        Assert.Equal([(0, 0), (2, 20), (2, 20), (8, 80), (28, 280)], seen);
        Assert.Equal((new GraphCounters(3, 1, 5), 3), (graph.Training, ((ModuleNode<Tensor>)sum.Node).Steps));
    }

    [Fact]
    public void Gradients_that_a_node_makes_itself_are_averaged_too()
    {
        using var graph = new TaskGraph { Accumulate = 3 };
        Linear w = Factor(0);
        var data = graph.Add("data", InOrder(3));
        var output = graph.Add("w", ModuleNode.Of(w, () => w.call(data.Output.Input.to(ScalarType.Float64)), Optim.Sgd(1)));
        graph.Add("own", new DelegateNode<int> { OnBackward = _ => output.Output.sum().backward() });

        graph.Run(Steps(1));

        Assert.Equal(-1, w.Value());
    }

    [Fact]
    public void Patterns_match_from_the_start_and_the_rest_is_frozen_but_lets_gradients_through()
    {
        using var graph = new TaskGraph();
        (Linear head, Linear ahead, Linear held) = (Factor(1), Factor(2), Factor(3));
        using Sequential net = nn.Sequential(("head", head), ("ahead", ahead), ("head_held", held));
        held.weight.requires_grad = false;
        ModuleNode<Tensor>? node = null;
        string warning = StandardErrorOf(() => node = ModuleNode.Of(net, () => net.call(Number(1)), [new("head", Optim.Sgd(0.1)), new("tail", Optim.Sgd(0.1))]));
        var output = graph.Add("net", node!);
        graph.Add("loss", new LossNode(() => output.Output));

        graph.Run(Steps(1));

        Assert.Contains("'tail' matches none", warning);
        Close([0.4, 2, 3], net.Weights(), 1e-15);
        Assert.Equal([true, true, false], net.parameters().Select(parameter => parameter.requires_grad));
    }

    [Fact]
    public void A_parameter_cannot_have_two_optimizers()
    {
        using var graph = new TaskGraph();
        Linear w = Factor(1);
        graph.Add("one", ModuleNode.Of(w, () => 0, Optim.Sgd(1)));
        graph.Add("two", ModuleNode.Of(w, () => 0, Optim.Sgd(1)));

        Refused(() => ModuleNode.Of(w, () => 0, [new("w", Optim.Sgd(1)), new(".*t", Optim.Sgd(1))]), "'weight'", "'w', '.*t'");
        Refused(() => graph.Run(Steps(1)), "'one'", "'two' optimizes 'weight'");
        Assert.ThrowsAny<ArgumentException>(() => ModuleNode.Of(w, () => 0, [new("(", Optim.Sgd(1))]));
    }

    [Fact]
    public void The_initialiser_runs_once_and_not_over_loaded_weights()
    {
        using var folder = new TempFolder();
        (TaskGraph Graph, Linear W) Build()
        {
            (var graph, Linear w) = (new TaskGraph(), Factor(0));
            var output = graph.Add("w", ModuleNode.Of(w, () => w.call(Number(1)), Optim.Sgd(1), initialize: _ => w.weight.fill_(10)));
            graph.Add("loss", new LossNode(() => output.Output));
            return (graph, w);
        }

        (TaskGraph first, Linear trained) = Build();
        first.Run(Steps(1), Steps(1, train: false));
        first.Run(Steps(1));
        (TaskGraph second, Linear loaded) = Build();
        second.LoadCheckpoint(first.SaveCheckpoint(folder.PathOf("saved")));
        second.Run(Steps(1));

        Assert.Equal((8, 7, 3), (trained.Value(), loaded.Value(), second.Training.Steps));
    }

    [Fact]
    public void Weights_loaded_through_one_node_are_safe_from_another_nodes_initialiser()
    {
        using var folder = new TempFolder();
        using TaskGraph first = new(), second = new();
        Linear w = Factor(0);
        first.Add("w", ModuleNode.Of(Factor(5), () => 0), "a");
        second.Add("w", ModuleNode.Of(w, () => 0), "a");
        second.Add("w", ModuleNode.Of(w, () => 0, initialize: _ => w.weight.fill_(10)), "b");

        second.LoadCheckpoint(first.SaveCheckpoint(folder.PathOf("saved")), tags: ["a"]);
        second.Run(Steps(1, tags: ["b"]));

        Assert.Equal(5, w.Value());
    }

    [Fact]
    public void Losses_are_weighted_and_summed_and_recorded_without_their_weights()
    {
        using var graph = new TaskGraph();
        Linear w = Factor(2);
        var output = graph.Add("w", ModuleNode.Of(w, () => w.call(Number(1)), Optim.Sgd(0.1)));
        var square = graph.Add("square", new LossNode(() => output.Output.square(), weight: 0.5));
        graph.Add("plain", new LossNode(() => output.Output));
        graph.Add("constant", new LossNode(() => Number(1), weight: 3));

        graph.Run(Steps(1));

        Assert.Equal(2 - (0.1 * 3), w.Value(), 1e-15);
        Assert.Equal((4, 7, new LossValue(0.5, 4)), (square.Output.item<double>(), graph.Current.TotalLoss, graph.Current.Losses["square"]));
        Assert.Equal([("train/loss", 7), ("train/square", 4), ("train/plain", 2), ("train/constant", 1)], graph.History.Entries.Select(entry => (entry.Name, entry.Value)));
    }

    [Fact]
    public void A_built_in_loss_gives_its_value_to_other_nodes()
    {
        using var graph = new TaskGraph();
        var batch = graph.Add("batch", () => Scored(zeros([2, 4], requires_grad: true), Longs(0, 3)));
        var loss = graph.Add("ce", LossNode.Of(batch, Loss.CrossEntropy(weight: 2)));

        graph.Run(Steps(1));

        Close([Math.Log(4), 2 * Math.Log(4)], [loss.Output.item<float>(), graph.Current.TotalLoss]);
    }

    [Fact]
    public void Wrong_losses_are_explained()
    {
        using var graph = new TaskGraph();
        Linear w = Factor(2);
        var output = graph.Add("w", ModuleNode.Of(w, () => w.call(Number(1)), Optim.Sgd(0.1)));
        graph.Add("wide", new LossNode(() => ones(3)), "wide");
        graph.Add("cut", new LossNode(() => output.Output.detach()), "cut");
        graph.Add("astray", new LossNode(() => output.Output) { Targets = ["v"] }, "astray");
        graph.Add("nan", new LossNode(() => output.Output * double.NaN), "nan");

        Refused(() => graph.Run(Steps(1, tags: ["wide"])), "'wide' failed in Forward", "shape [3]");
        Refused(() => graph.Run(Steps(1, tags: ["cut"])), "'cut' failed in Backward", "No gradient");
        Refused(() => graph.Run(Steps(1, tags: ["astray"])), "'astray'", "'v'", "'w'");
        Assert.Contains("'nan'", graph.Run(Steps(1, tags: ["nan"])).StopReason);
        Assert.Equal(2, w.Value());
    }

    [Fact]
    public void A_schedule_spans_the_steps_of_its_own_node()
    {
        using var graph = new TaskGraph();
        Linear w = Factor(0);
        var output = graph.Add("w", ModuleNode.Of(w, () => w.call(Number(-1)), Optim.Sgd(1), Schedule.Linear()), "a");
        graph.Add("loss", new LossNode(() => output.Output), "a");
        graph.Add("other", () => 0, "b");

        graph.Run(Repeat([Steps(1, tags: ["a"]), Steps(3, tags: ["b"])], 4));

        Assert.Equal(1 + 0.75 + 0.5 + 0.25, w.Value());
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(2, 2)]
    public void As_many_tensors_are_alive_after_many_rounds_as_after_a_few(int workers, int accumulate)
    {
        using var folder = new TempFolder();
        using var run = new BusyGraph(workers: workers, accumulate: accumulate);
        run.Graph.Add("apart", new LossNode(() => run.Graph.Outputs.Get<SupervisedBatch>("net").Output.mean()) { ItemCount = () => 1 }, "train");
        CollectGarbage();
        long before = Tensor.TotalCount;
        List<long> live = [];

        // Evaluation comes last, so that no worker is ahead when the tensors are counted.
        run.Graph.Run(Repeat([Steps(2, tags: ["head"]), Epochs(1, tags: ["train"]), Steps(4, tags: ["head"]), Epochs(1, train: false, ["val"]), SaveCheckpoint(folder.PathOf("saved")), LoadCheckpoint(folder.PathOf("saved")), Call(() => live.Add(Tensor.TotalCount))], 6));
        run.Graph.Dispose();

        Assert.Single(live.Distinct());
        Assert.Equal(before, Tensor.TotalCount);
    }
}
