using CsCheck;

namespace TrainLoop.ModelGraph.Tests;

public class GraphTests
{
    [Fact]
    public void A_replaced_node_keeps_its_edges_and_their_variables_follow_it()
    {
        var graph = new Graph("g") { Name = "renamed" };
        graph.AddEdges(("a", "b"), ("a", "b"));
        Assert.Equal([new GraphEdge("a", "b", null)], graph.Edges);

        graph.AddNodes(new Node("b", (int x) => x), new Node("a", () => 1, output: "x"));
        Assert.Equal([new GraphEdge("a", "b", "x")], graph.Edges);

        graph.AddNode(new Node("a", () => 1, output: "other"));
        Assert.Equal([new GraphEdge("a", "b", null)], graph.Edges);
        Assert.Equal("renamed (nodes: 2, edges: 1)", graph.ToString());
    }

    [Fact]
    public void Grouped_edges_join_every_pair_and_read_back_merged()
    {
        var graph = new Graph("g");
        graph.AddGroupedEdge(["a", "b"], ["c", "d"]);
        graph.AddGroupedEdge("c", "e");

        Assert.Equal(["a>c", "a>d", "b>c", "b>d", "c>e"], EdgesOf(graph));
        Assert.Equal(["[a, b] -> [c, d]", "c -> e"], graph.GroupedEdges.Select(edge => edge.ToString()));
    }

    [Fact]
    public void Grouped_edges_restore_any_graph() => Gen.Select(Gen.Char['a', 'f'], Gen.Char['a', 'f']).Array[0, 20].ForSeeds(
        200,
        pairs =>
        {
            Graph graph = new("g"), restored = new("g");
            graph.AddEdges(pairs.Select(pair => ($"{pair.Item1}", $"{pair.Item2}")));
            restored.AddGroupedEdges(graph.GroupedEdges);
            Assert.Equal(pairs.Select(pair => $"{pair.Item1}>{pair.Item2}").Distinct().Order(StringComparer.Ordinal), EdgesOf(restored));
        });

    [Fact]
    public void A_subgraph_is_the_union_of_nodes_descendants_and_ancestors_in_the_parents_order()
    {
        Graph graph = Diamond();

        Assert.Equal(["subtract", "multiply"], graph.Subgraph(inputs: ["d"]).NodeNames);
        Assert.Equal(["add", "log"], graph.Subgraph(outputs: ["m"]).NodeNames);
        Graph union = graph.Subgraph(nodes: ["log"], inputs: ["g"], outputs: ["e"]);
        Assert.Equal(["add", "subtract", "log", "multiply"], union.NodeNames);
        Assert.Equal(["add>log", "add>subtract", "subtract>multiply"], EdgesOf(union));

        union.AddEdge("log", "multiply");
        Assert.Equal(5, graph.Edges.Count);
    }

    [Fact]
    public void Unknown_names_are_errors()
    {
        Graph graph = Diamond();

        Assert.Equal("nope", Fails<UnknownNameException>(() => graph.Subgraph(nodes: ["nope"]), "'diamond'", "node 'nope'", "'add'").Name);
        Fails<UnknownNameException>(() => graph.Subgraph(inputs: ["k"]), "input 'k'");
        Fails<UnknownNameException>(() => graph.Subgraph(outputs: ["a"]), "output 'a'");
        Fails<UnknownNameException>(() => graph.GetNode("nope"), "'nope'");
        Fails<UnknownNameException>(() => graph.WithNode("nope", node => node), "'nope'");
        Fails<UnknownNameException>(() => graph.ReplaceSubgraph(Example(), graph.GetNode("add")), "'combine'");
    }

    [Fact]
    public void A_node_takes_over_the_edges_that_cross_into_and_out_of_a_subgraph()
    {
        Graph graph = Diamond();
        Graph middle = graph.Subgraph(nodes: ["subtract", "power"]);
        var node = new Node("both", (double c) => c, output: "e");

        Assert.Equal(["add>both", "add>log", "both>multiply"], EdgesOf(graph.ReplaceSubgraph(middle, node)));
        Assert.Equal(EdgesOf(Diamond()), EdgesOf(graph));
        Assert.Equal("e", graph.ReplaceSubgraph(middle, node.With(name: "power")).GetNode("power").Output);
        Fails<ArgumentException>(() => graph.ReplaceSubgraph(middle, node.With(name: "log")), "'log'");
    }

    [Fact]
    public void Copies_have_their_own_structure_and_share_the_nodes()
    {
        Graph graph = Example(), clone = graph.Clone();
        clone.AddEdge("combine", "later");
        Graph changed = graph.WithNode("log", node => node.With(name: "ln", doc: "Natural."));

        Assert.Equal(3, graph.Edges.Count);
        Assert.Same(graph.GetNode("add"), clone.GetNode("add"));
        Assert.Equal(["add>combine", "add>ln", "ln>combine"], EdgesOf(changed));
        Assert.Equal(("Natural.", null), (changed.GetNode("ln").Doc, graph.GetNode("log").Doc));
    }

    [Fact]
    public void A_change_to_either_side_of_a_clone_stays_there_and_shows_in_later_walks()
    {
        Graph graph = Example();
        Assert.Equal(["log", "combine"], graph.Subgraph(inputs: ["log_base"]).NodeNames);
        Graph first = graph.Clone(), second = first.Clone();

        graph.AddNode(new Node("show", (double result) => result));
        Graph unconnected = graph.Clone();
        graph.Connect();
        first.AddEdge("log", "add");

        Assert.Equal(["log", "combine", "show"], graph.Subgraph(inputs: ["log_base"]).NodeNames);
        Assert.Equal(["add", "log", "combine"], first.Subgraph(inputs: ["log_base"]).NodeNames);
        Assert.All([second, unconnected], copy => Assert.Equal(["add>combine", "add>log", "log>combine"], EdgesOf(copy)));
        Assert.Equal(["add", "log", "combine"], second.NodeNames);
    }

    [Fact]
    public void Connect_joins_every_producer_of_a_name() => Assert.Equal(
        ["a>c", "b>c"], EdgesOf(Connected(new Node("a", () => 1, output: "x"), new Node("c", (int x) => x), new Node("b", () => 2, output: "x"))));

    [Fact]
    public void An_edge_counts_once_whether_Connect_or_AddEdge_came_first()
    {
        Graph graph = Connected(Example().Nodes);
        graph.AddEdge("add", "log");
        graph.Connect();
        graph.AddNode(new Node("show", (double result) => result));
        graph.Connect();
        graph.AddEdge("combine", "show");

        Assert.Equal(["add>combine", "add>log", "combine>show", "log>combine"], EdgesOf(graph));
    }

    [Fact]
    public void A_node_with_hundreds_of_inputs_is_checked_like_any_other()
    {
        string[] names = [.. Enumerable.Range(1, 300).Select(i => $"v{i}")];
        Graph graph = Connected([.. names.Select((name, i) => new Node(name, () => i + 1, output: name)), new Node("sum", (params int[] all) => all.Sum(), names, "total")]);
        Assert.Equal(45_150, new Model("m", graph).Invoke());

        Fails<ArgumentException>(() => graph.GetNode("sum").With(inputs: [.. names, "v7"]), "'v7' is repeated");
        graph.AddNode(new Node("stray", () => 0, output: "unused"));
        graph.AddEdge("stray", "sum");
        Fails<InvalidGraphException>(() => new Model("m", graph), "'stray' to 'sum' carries nothing");
    }

    [Fact]
    public void No_public_name_collides_with_QuikGraph_or_System()
    {
        var taken = new[] { typeof(QuikGraph.SEdge<>), typeof(object) }.SelectMany(type => type.Assembly.GetExportedTypes()).Select(type => type.Name);
        Assert.Empty(typeof(Graph).Assembly.GetExportedTypes().Select(type => type.Name).Intersect(taken));
    }

    [Fact]
    public void Connect_adds_the_edges_that_the_names_imply() => Assert.Equal(EdgesOf(Diamond()), EdgesOf(Connected(Diamond().Nodes.Reverse())));

    [Fact]
    public void A_cycle_is_named_without_the_nodes_that_merely_follow_it()
    {
        Graph graph = Connected(
            new Node("after", (int z) => z), new Node("a", (int z) => z, output: "x"), new Node("b", (int x) => x, output: "y"), new Node("c", (int y) => y, output: "z"));

        var error = Fails<InvalidGraphException>(() => new Model("m", graph), "Graph 'test'", "'c' -> 'a' -> 'b' -> 'c'");
        Assert.Equal(["c", "a", "b"], error.Offenders);
        Assert.Equal("test", error.GraphName);
    }

    [Fact]
    public void Each_broken_graph_names_its_offenders()
    {
        Assert.Equal(["log"], Offenders(graph => graph.AddEdge("log", "log"), "cycle"));
        Assert.Equal(["ghost"], Offenders(graph => graph.AddEdge("add", "ghost"), "no node defines"));
        Assert.Equal(["twin", "combine"], Offenders(graph => graph.AddNode(new Node("twin", () => 1.0, output: "result")), "same output 'result'"));
        Assert.Equal(["log", "combine"], Offenders(graph => graph.AddNode(new Node("combine", (double sum_xy) => sum_xy)), "carries nothing"));
        Assert.Equal(["own"], Offenders(graph => graph.AddNode(new Node("own", (int q) => q, output: "q")), "its own output 'q'"));
        Assert.Equal(["add", "text"], Offenders(graph => graph.AddNode(new Node("text", (string x) => x)), "no value is both").Order());
        Assert.Equal(["add", "log"], Offenders(graph => graph.AddNode(new Node("add", () => "8", output: "sum_xy")), "'sum_xy' as string, but 'log' needs double"));

        static IReadOnlyList<string> Offenders(Action<Graph> spoil, string part)
        {
            Graph graph = Example();
            spoil(graph);
            return Fails<InvalidGraphException>(() => new Model("m", graph), "'example_graph'", part).Offenders;
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_missing_edge_is_an_error_whichever_node_came_first(bool producerFirst)
    {
        Node[] nodes = [new Node("make", () => 1, output: "x"), new Node("take", (int x) => x)];
        var graph = new Graph("g");
        graph.AddNodes(producerFirst ? nodes : nodes.Reverse());

        Assert.Equal(["make", "take"], Fails<InvalidGraphException>(() => new Model("m", graph), "no edge", "Connect()").Offenders);
    }
}
