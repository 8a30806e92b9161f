using System.Collections.Concurrent;

namespace TrainLoop.ModelGraph.Tests;

public class LoopTests
{
    private static readonly double[] Bases = [2, 4];

    [Theory]
    [InlineData(null, null, "1 1 1 1 1", "[0,1]")]
    [InlineData("d", new[] { 1.0, 2, 3 }, "1 3 1 3 1", "[[8,0,-8],1]")]
    [InlineData("b", new[] { 2.0, 4 }, "1 1 1 1 2", "[0,[1,0.5]]")]
    [InlineData("a", new[] { 0.0, 2 }, "2 2 2 2 2", "[[0,128],[1,2]]")]
    [InlineData("d", new double[0], "1 0 1 0 1", "[[],1]")]
    public void Only_what_depends_on_the_input_is_recomputed(string? input, double[]? values, string counts, string result)
    {
        using var folder = new TempFolder();
        Assert.All((string[])["Basic", "Mem", "H5", "Parallel"], handler =>
        {
            ConcurrentQueue<string> calls = [];
            var model = new Model("m", Diamond(calls), Handler(handler, folder), defaults: Named(("a", 0), ("b", 2), ("d", 2), ("f", 3)));

            var actual = (ModelResult)(input is null ? model.Invoke() : model.Loop(input).Invoke(values))!;

            Assert.Equal(result, Json(actual));
            Assert.Equal(["k", "m"], actual.Names);
            Assert.Equal(counts, string.Join(' ', ((string[])["add", "subtract", "power", "multiply", "log"]).Select(node => calls.Count(node.Equals))));
        });
    }

    [Fact]
    public void The_shortcut_equals_looping_a_subgraph_by_hand()
    {
        Graph graph = Example(), part = graph.Subgraph(inputs: ["log_base"]);
        var node = new Node("loop", new Model("part", part), output: "result", modifiers: [Modifiers.LoopInput("log_base")]);

        Assert.All([new Model("m", graph.ReplaceSubgraph(part, node)), new Model("m", graph).Loop("log_base")], model =>
        {
            Assert.Equal("(log_base_loop, x, y)", model.Signature.ToString());
            Assert.Equal([30, 18], Assert.IsType<List<double>>(model.Invoke(Bases, 5, 3)));
            Assert.Equal("[[30,18],[70,38]]", Json(model.Loop("x").Invoke(Bases, new[] { 5, 13 }, 3)));
        });
    }

    [Fact]
    public void The_later_loop_is_outermost_even_if_the_earlier_covers_the_whole_graph() =>
        Assert.Equal("[[30,70],[18,38]]", Json(new Model("m", Example()).Loop("x").Loop("log_base").Invoke(Bases, new[] { 5, 13 }, 3)));

    [Fact]
    public void A_loop_wraps_the_model_or_one_node_or_a_submodel()
    {
        var model = new Model("m", Diamond());

        Assert.Equal(model.Order, model.Loop("a").Order);
        Assert.Contains("modifiers:\n- Loop(a)", model.Loop("a").Describe());
        Assert.Equal(model.Order, model.Loop("b").Order);
        Assert.Equal(["c", "b_loop"], model.Loop("b").Graph.GetNode("log").Inputs);
        Assert.Equal(["add", "power", "log", "subnode_d"], model.Loop("d").Order);
        Model submodel = model.Loop("d").Graph.GetNode("subnode_d").Model!;
        Assert.Equal(("submodel_d", model.Handler.GetType()), (submodel.Name, submodel.Handler.GetType()));
        Assert.Equal(["subtract", "multiply"], submodel.Order);
        Assert.Equal(("m", "sweep"), (model.Loop("d").Name, model.Loop("d", "sweep").Name));
    }

    [Fact]
    public void Explicit_returns_units_components_and_other_defaults_carry_over()
    {
        var model = new Model("m", Diamond(), returns: ["k", "d", "c", "e", "a"], defaults: Named(("d", 2), ("f", 3)), components: Components(("box", ["a", "b"])));
        Model looped = model.Loop("d");

        Assert.Equal("(box, d_loop, f=3)", looped.Signature.ToString());
        Assert.Equal(model.Returns, looped.Returns);
        Assert.Equal("m^2", looped.ReturnUnits["k"]);
        Assert.Equal("[[8,-8],[1,3],2,[1,-1],0]", Json(looped.Invoke(new { a = 0, b = 2 }, new[] { 1, 3 })));
        Assert.Equal("[[0,128],2,[2,4],[0,2],[0,2]]", Json(model.Loop("a").Invoke(new[] { 0, 2 }, new { b = 2 })));
    }

    [Fact]
    public void A_looped_model_can_still_be_edited_by_its_own_node_names()
    {
        Model looped = new Model("m", Diamond()).Loop("d");
        Model edited = looped.WithNode("multiply", node => node.With(func: (double e, double g) => e + g)).With(returns: ["k", "e"]);

        Assert.Equal("[[9,7],[1,-1]]", Json(edited.Invoke(0, 2, new[] { 1, 3 }, 3)));
        Assert.Equal("[[8],1]", Json(looped.With(defaults: Named(("d_loop", new[] { 1 }))).Invoke(0, 2, 3)));
    }

    [Fact]
    public void Model_modifiers_and_whole_graph_loops_nest_in_the_order_they_were_added()
    {
        IModifier[] overY = [Modifiers.LoopInput("y")];
        object[] arguments = [2, new[] { 10, 20 }, new[] { 1, 2 }];
        Model whole = new Model("m", Example()).WithNode("combine", node => node.With(func: (double sum_xy, double log_xy) => sum_xy));

        Assert.Equal("[[11,12],[21,22]]", Json(whole.With(modifiers: overY).Loop("x").Invoke(arguments)));
        Assert.Equal("[[11,21],[12,22]]", Json(whole.Loop("x").With(modifiers: overY).Invoke(arguments)));
    }

    [Theory]
    [InlineData("a", "1 3")]
    [InlineData("b", "0")]
    [InlineData("d", "0")]
    public void A_looped_model_without_returns_gives_null(string input, string seen)
    {
        List<double> notes = [];
        Graph graph = Diamond();
        graph.AddNode(new Node("note", (double a) => notes.Add(a)));
        Model looped = new Model("m", graph, returns: [], defaults: Named(("a", 0), ("b", 2), ("d", 2), ("f", 3))).Loop(input);

        Assert.Null(looped.Invoke(new[] { 1, 3 }));
        Assert.Null(looped.AsDelegate<Func<int[], object?>>()([1, 3]));
        Assert.Equal($"{seen} {seen}", string.Join(' ', notes));
    }

    [Fact]
    public void A_lazy_sequence_is_read_once_and_checked_before_any_node_runs()
    {
        ConcurrentQueue<string> calls = [];
        int reads = 0;
        Model model = new Model("m", Diamond(calls)).Loop("d").Loop("a");

        Fails<ModelArgumentException>(() => model.Invoke(Bases, 2, new object[] { 1, "two" }, 3), "Node 'subtract'", "string");
        Fails<ModelArgumentException>(() => model.Invoke(Bases, 2, 1.0, 3), "'d_loop'", "double");
        Assert.Empty(calls);
        model.Invoke(Bases, 2, Enumerable.Range(0, 3).Select(_ => ++reads), 3);
        Assert.Equal(3, reads);
    }

    [Fact]
    public void Only_an_input_of_the_graph_itself_can_be_looped()
    {
        var model = new Model("m", Diamond(), components: Components(("box", ["a"])));

        Fails<ArgumentException>(() => model.Loop("c"), "output of node 'add'");
        Fails<UnknownNameException>(() => model.Loop("box"), "'box'", "'a', 'b', 'd', 'f'");
        Fails<ArgumentException>(() => model.Loop("d").Loop("d"), "already");
        Fails<ArgumentException>(() => Alone(new Node("n", (int x, int x_loop) => x)).Loop("x"), "'x_loop'");
        Fails<ArgumentException>(() => model.WithNode("log", node => node.With(name: "subnode_d")).Loop("d"), "'subnode_d'");
    }

    [Fact]
    public void A_parallel_loop_runs_elements_at_once_and_keeps_their_order()
    {
        Assert.SkipWhen(Environment.ProcessorCount < 2, "Needs two processors.");
        using var meeting = new Barrier(2);
        Model model = Alone(new Node("meet", (int x) => meeting.SignalAndWait(TimeSpan.FromSeconds(60)) ? x : -1, output: "y"));

        Assert.Equal("[1,2]", Json(model.Loop("x", parallel: true).Invoke(new[] { 1, 2 })));
    }

    [Fact]
    public void A_parallel_loop_reports_its_first_failing_element()
    {
        Model model = Alone(new Node("n", (int x) => x < 499 ? x : throw new InvalidOperationException(), output: "y")).Loop("x", parallel: true);

        Assert.Equal(499, Fails<NodeExecutionException>(() => model.Invoke(Enumerable.Range(0, 1000))).Inputs["x"]);
    }
}
