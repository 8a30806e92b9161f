using TrainLoop.Models;

namespace TrainLoop.Auc.Tests;

public sealed class GraphNetworkTests
{
    private static readonly GraphDatum Lone = new(new[,] { { 1 } }, new int[0, 2], [0]);

    /// <summary>Stars of 2 to 7 nodes, which are positive if a node is of kind 2.</summary>
    private static readonly GraphDatum[] Stars = [.. Enumerable.Range(0, 24).Select(number => Star(2 + (number % 6), number % 4 == 0 ? 2 : 1))];

    public static TheoryData<GraphArchitecture, GraphPooling, JumpingKnowledge> Kinds =>
        [.. Enum.GetValues<GraphArchitecture>().Select(kind => (kind, (GraphPooling)((int)kind % 5), (JumpingKnowledge)(((int)kind + 2) % 5)))];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void It_learns_with_an_auc_loss_and_without_leaks(GraphArchitecture kind, GraphPooling pooling, JumpingKnowledge jk)
    {
        var loss = new AveragePrecisionLoss();
        using var model = new TopLevelModule<GraphBatch>(Network(kind, pooling, jk), new Soap { LearningRate = 0.02 });
        IDataset<GraphBatch> data = Datasets.FromList<GraphDatum, GraphBatch>(Stars);
        var loop = new TrainLoop<GraphBatch>(data, model)
        {
            Epochs = 8,
            BatchSize = 12,
            Sampler = new DualSampler([.. Stars.Select(graph => (double)graph.Labels[0])]),
            Losses = { ["ap"] = loss },
            Validation = new(data, model) { Metrics = { ["auroc"] = Metric.Auroc() } },
        };
        List<long> counts = [];
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => counts.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount));
        loop.Pipeline.On(LoopEvent.GradientsReady, run => Assert.Equal(run.Model.parameters().Count(), run.Optimizer.Gradients().Count));
        Assert.InRange(loop.Run().History["val/auroc"][^1], 0.9, 1);
        Assert.Single(counts.Skip(1).Distinct());
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_graph_scores_the_same_alone_and_in_a_batch_even_without_edges(GraphArchitecture kind, GraphPooling pooling, JumpingKnowledge jk)
    {
        using GraphNetwork net = Network(kind, pooling, jk);
        // Training on a single node must not spoil the running statistics.
        Assert.All(Logits(net, Lone), logit => Assert.True(double.IsFinite(logit)));
        net.eval();
        GraphDatum[] graphs = [Stars[5], Lone, Stars[0]];
        Close(graphs.SelectMany(graph => Logits(net, graph)), Logits(net, graphs), 1e-5);
    }

    [Fact]
    public void Dropout_follows_the_architecture_and_the_mode()
    {
        using GraphNetwork gcn = Network(GraphArchitecture.Gcn), gat = Network(GraphArchitecture.Gat);
        Assert.NotEqual(Logits(gcn, Stars), Logits(gcn, Stars));
        Assert.Equal(Logits(gat, Stars), Logits(gat, Stars));
    }

    [Fact]
    public void Edges_need_no_features_if_none_are_declared()
    {
        var bare = new GraphDatum(new[,] { { 0 }, { 1 } }, new[,] { { 0, 1 }, { 1, 0 } }, []);
        Refused(() => Logits(Network(GraphArchitecture.Gine), bare), "needs features", "EdgeCategories");
        foreach (GraphArchitecture kind in Enum.GetValues<GraphArchitecture>().Except([GraphArchitecture.Mpnn]))
            Assert.True(double.IsFinite(Assert.Single(Logits(new GraphNetwork(Small(kind) with { EdgeCategories = [] }), bare))));
    }

    [Fact]
    public void A_learnt_power_has_finite_gradients_at_a_node_without_edges()
    {
        using var net = new GraphNetwork(Small(GraphArchitecture.DeeperGcn) with { Aggregation = GraphAggregation.Power, P = 8, LearnP = true });
        GraphBatch batch = GraphDatum.Collate([Lone, Stars[0], Stars[1]]);
        net.call(batch);
        batch.Output.square().sum().backward();
        Assert.All(net.parameters().SelectMany(parameter => parameter.grad!.Numbers()), gradient => Assert.True(double.IsFinite(gradient)));
    }

    [Fact]
    public void A_warm_start_finds_the_head_behind_the_inner_linear_layers()
    {
        using var folder = new TempFolder();
        using var donor = new TopLevelModule<GraphBatch>(Network(GraphArchitecture.Gin, GraphPooling.Attention));
        donor.Save(folder.PathOf("donor"));
        GraphNetworkOptions options = Small(GraphArchitecture.Gin) with { Pooling = GraphPooling.Attention, Outputs = 4 };
        Assert.Equal(["head.weight", "head.bias"], WarmStart.Load(new GraphNetwork(options), folder.PathOf("donor")).MissingKeys);
        Refused(() => WarmStart.Load(new GraphNetwork(options with { Width = 4 }), folder.PathOf("donor")), "with shape");
    }

    [Fact]
    public void Graphs_are_joined_and_their_degrees_counted()
    {
        GraphBatch batch = GraphDatum.Collate([Lone, Stars[0]]);
        Assert.Equal(2, batch.Count);
        Assert.Equal([1, 2, 2, 1], batch.Edges.Numbers());
        Assert.Equal([0, 1, 1], batch.GraphOfNode.Numbers());
        Assert.Equal([2, 1], batch.Target.shape);
        Assert.Equal([1, 3, 0, 1], GraphDatum.DegreeHistogram([Lone, Stars[2]]));
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Refused(() => _ = new GraphDatum(new[,] { { 0 } }, new[,] { { 0, 1 } }, []), "node 1", "0 to 0");
        Refused(() => _ = new GraphDatum(new[,] { { 0 } }, new[,] { { 0, 0 } }, [], new int[2, 1]), "1 edges and features for 2");
        Refused(() => GraphDatum.Collate([Lone, new(new[,] { { 0, 0 } }, new int[0, 2], [0])]), "1 node features and another has 2");
        Refused(() => Logits(Network(GraphArchitecture.Gin), Star(2, kind: 3)), "node feature 0 has the category 3", "NodeCategories");
        Refused(() => Logits(new GraphNetwork(new(GraphArchitecture.Gin) { Width = 2 }), Lone), "NodeCategories has 9");
        Refused(() => _ = new GraphNetwork(new(GraphArchitecture.Pna)), "DegreeHistogram");
        Refused(() => _ = new GraphNetwork(new(GraphArchitecture.Gat) { Heads = 3 }), "multiple of Heads");
        Refused(() => _ = new GraphNetwork(new(GraphArchitecture.Mpnn) { EdgeCategories = [] }), "edge features");
        Refused(() => _ = new GraphNetwork(new(GraphArchitecture.DeeperGcn) { Block = (GraphBlock)3 }), "no GraphBlock");
    }

    private static GraphNetworkOptions Small(GraphArchitecture kind) =>
        new(kind) { Width = 8, Depth = 2, NodeCategories = [3], EdgeCategories = [2], Heads = 2, DegreeHistogram = GraphDatum.DegreeHistogram(Stars) };

    private static GraphNetwork Network(GraphArchitecture kind, GraphPooling pooling = default, JumpingKnowledge jk = default)
    {
        manual_seed(0);
        return new(Small(kind) with { Pooling = pooling, JumpingKnowledge = jk });
    }

    private static double[] Logits(GraphNetwork net, params GraphDatum[] graphs)
    {
        GraphBatch batch = GraphDatum.Collate(graphs);
        net.call(batch);
        return batch.Output.Numbers();
    }

    private static GraphDatum Star(int size, int kind)
    {
        (int[,] nodes, int[,] edges) = (new int[size, 1], new int[2 * (size - 1), 2]);
        nodes[0, 0] = kind;
        for (int leaf = 1; leaf < size; leaf++)
            edges[(2 * leaf) - 2, 1] = edges[(2 * leaf) - 1, 0] = leaf;
        return new(nodes, edges, [kind == 2 ? 1 : 0], new int[2 * (size - 1), 1]);
    }
}
