namespace TrainLoop.TaskGraph.Tests;

/// <summary>The programs of docs/task-graph.md.</summary>
public sealed class ManualTests
{
    [Fact]
    public void The_first_graph_learns()
    {
        using var temporary = new TempFolder();
        (SupervisedDataset train, SupervisedDataset validation, string folder) = (Blobs(256), Blobs(64, seed: 2), temporary.Root);
        using var net = Classifier();

        using var graph = new TaskGraph();
        var data = graph.Add("data", new DataNode<SupervisedBatch>(train) { BatchSize = 64 }, "train");
        graph.Add("data", new DataNode<SupervisedBatch>(validation), "val");
        var scored = graph.Add("net", ModuleNode.Supervised(net, data, Optim.AdamW(1e-2), Schedule.Cosine()));
        graph.Add("ce", LossNode.Of(scored, Loss.CrossEntropy()));
        graph.Add("small", new LossNode(() => scored.Output.Output.square().mean(), weight: 0.01), "train");
        graph.Add("accuracy", MetricNode.Of(scored, Metric.Accuracy()), "val");

        TrainResult result = graph.Run(
            [GraphTask.Repeat([GraphTask.Epochs(1, tags: ["train"]), GraphTask.Epochs(1, train: false, tags: ["val"])], 8)],
            new GraphRunOptions { Checkpoints = new CheckpointOptions(folder) }); // run again to resume
        double accuracy = result.History["val/accuracy"][^1];

        Assert.InRange(accuracy, 0.5, 1);
        Assert.Equal(["train/loss", "train/ce", "train/small", "val/accuracy", "val/loss", "val/ce"], result.History.Names);
    }

    [Fact]
    public void A_node_of_ones_own_is_saved_with_the_run()
    {
        using var folder = new TempFolder();
        using TaskGraph first = new(), second = new();
        first.Add("temperature", new Temperature());
        NodeHandle<double> temperature = second.Add("temperature", new Temperature());

        first.Run(Steps(2), Steps(5, train: false), SaveCheckpoint(folder.PathOf("saved")));
        second.LoadCheckpoint(folder.PathOf("saved"));

        Assert.Equal(0.9801, temperature.Output, 1e-15);
    }

    [Fact]
    public void No_public_name_collides_with_one_that_users_import()
    {
        IEnumerable<string> taken = new[] { typeof(object), typeof(torch), typeof(History), typeof(Reporting.Dashboard), typeof(QuikGraph.Edge<>) }.SelectMany(type => type.Assembly.GetExportedTypes())
            .Concat<System.Reflection.MemberInfo>([.. typeof(torch).GetMembers(), .. typeof(nn).GetMembers()]).Select(member => member.Name);

        Assert.Empty(typeof(TaskGraph).Assembly.GetExportedTypes().Select(type => type.Name).Intersect(taken));
    }

    private sealed class Temperature : TaskNode<double>
    {
        private double _value = 1;

        public override void Update() => _value *= Context.IsTraining ? 0.99 : 1;

        public override void SaveState(StateBag state) => state.Set("value", _value);

        public override void LoadState(StateBag state, bool strict = true)
        {
            if (CheckKeys(state, strict, "value"))
                _value = state.GetDouble("value");
        }

        protected override double Compute() => _value;
    }
}
