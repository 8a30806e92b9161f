using System.Collections.Concurrent;

namespace TrainLoop.ModelGraph.Tests;

public class ModelTests
{
    [Theory]
    [MemberData(nameof(HandlerNames), MemberType = typeof(Fixtures))]
    public void The_documented_example_gives_thirty(string handler)
    {
        using var folder = new TempFolder();
        var model = new Model("example", Example(), Handler(handler, folder));
        var all = (ModelResult)model.With(returns: ["sum_xy", "x", "result"]).Invoke(2, 5, 3)!;

        Assert.Equal(["log_base", "x", "y"], model.Signature.Names);
        Assert.Equal(30.0, model.Invoke(2, 5, 3));
        Assert.Equal([8.0, 5.0, 30.0], all);
        Assert.Equal((5.0, 30.0), (all["x"], all.Get<double>("result")));
        Assert.Equal("(sum_xy: 8, x: 5, result: 30)", all.ToString());
        Fails<UnknownNameException>(() => all["y"], "'y'");
    }

    [Fact]
    public void Nothing_passed_in_or_read_out_can_change_a_model()
    {
        Graph graph = Example();
        List<string> returns = ["result"];
        var defaults = Named(("y", 3));
        var model = new Model("m", graph, returns: returns, defaults: defaults);
        var other = new Node("add", () => 0.0, output: "sum_xy");

        graph.AddNode(other);
        model.Graph.AddNode(other);
        returns[0] = "x";
        defaults["y"] = 100;

        Assert.Equal(30.0, model.With(doc: "Rebuilt.").Invoke(2, 5));
        Assert.IsType<MemHandler>(model.Handler);
        Assert.Throws<NotSupportedException>(() => ((IList<string>)model.Returns)[0] = "x");
        Assert.Throws<NotSupportedException>(() => ((IList<string>)model.Order)[0] = "x");
        Assert.Throws<NotSupportedException>(() => ((IDictionary<string, object?>)model.Defaults).Clear());
        Assert.All([typeof(Model), typeof(Node), typeof(ModelGroup)], type => Assert.DoesNotContain(type.GetProperties(), property => property.GetSetMethod() is not null));
    }

    [Fact]
    public void A_default_array_is_safe_from_its_giver_its_readers_and_the_nodes()
    {
        int[][] given = [[1]];
        Model model = Alone(new Node("spoil", (int[][] rows) => rows[0][0]++, output: "seen")).With(defaults: Named(("rows", given)));
        Model nested = Alone(new Node("inner", model, output: "seen"));
        (Func<int> compiled, Func<int> compiledNested) = (model.AsDelegate<Func<int>>(), nested.AsDelegate<Func<int>>());

        given[0][0] = 10;
        ((int[][])model.Defaults["rows"]!)[0][0] = 20;
        ((int[][])model.Signature[0].DefaultValue!)[0][0] = 30;

        Func<object?>[] calls = [() => model.Invoke(), () => compiled(), () => nested.Invoke(), () => compiledNested(), () => model.With(doc: "Rebuilt.").Invoke()];
        Assert.All([.. calls, .. calls], call => Assert.Equal(1, call()));
    }

    [Fact]
    public void Collections_in_metadata_are_copied_with_their_order_and_comparers()
    {
        List<object> cyclic = [];
        cyclic.Add(cyclic);
        List<int> tags = [1, 2];
        var table = new Dictionary<string, List<int>>(StringComparer.OrdinalIgnoreCase) { ["Tags"] = tags };
        object[] others =
        [
            new HashSet<int>(tags), new SortedSet<int>(tags, Comparer<int>.Create((a, b) => b - a)), new Queue<int>(tags), new Stack<int>(tags), new LinkedList<int>(tags),
            new OrderedDictionary<int, int> { [2] = 1 }, new SortedDictionary<int, int> { [2] = 1 }, new SortedList<int, int> { [2] = 1 },
        ];
        var metadata = Named(("table", table), ("cyclic", cyclic), ("others", others));
        var node = new Node("n", () => 1, metadata: metadata);
        Model model = Alone(node).With(metadata: metadata);
        tags.Clear();

        Assert.All(new Func<IReadOnlyDictionary<string, object?>>[] { () => node.Metadata, () => model.Metadata }, read =>
        {
            ((Dictionary<string, List<int>>)read()["table"]!)["Tags"].Clear();
            Assert.Equal([1, 2], ((Dictionary<string, List<int>>)read()["table"]!)["TAGS"]);
            var loop = (List<object>)read()["cyclic"]!;
            Assert.Same(loop, loop[0]);
            Assert.Equal("""[[1,2],[2,1],[1,2],[2,1],[1,2],{"2":1},{"2":1},{"2":1}]""", Json(read()["others"]));
            Assert.All(others.Zip((object[])read()["others"]!), pair => Assert.NotSame(pair.First, pair.Second));
        });
    }

    [Theory]
    [MemberData(nameof(HandlerNames), MemberType = typeof(Fixtures))]
    public void Calls_may_run_concurrently(string handler)
    {
        using var folder = new TempFolder();
        var model = new Model("m", Diamond(), Handler(handler, folder), returns: ["k"]);

        Parallel.For(0, 100, d => Assert.Equal((2.0 - d) * 8, model.Invoke(0, 2, d, 3)));
    }

    [Fact]
    public void Names_sort_ordinally_in_any_culture()
    {
        using var culture = new CultureScope("en-US");
        var model = new Model("m", Connected(new Node("f", (int b, int B0, int a) => b, output: "dF_spin"), new Node("s", (int Z) => Z, output: "dF2_spin")));

        Assert.Equal(["B0", "Z", "a", "b"], model.Signature.Names);
        Assert.Equal(["dF2_spin", "dF_spin"], model.Returns);
    }

    [Fact]
    public void Arguments_come_by_position_by_name_or_mixed()
    {
        var model = new Model("m", Example());

        Assert.Equal(30.0, model.InvokeByName(Named(("y", 3), ("log_base", 2), ("x", 5))));
        Assert.Equal(30.0, model.InvokeByName(Named(("y", 3)), 2, 5));
    }

    [Fact]
    public void Wrong_arguments_fail_before_any_node_runs()
    {
        ConcurrentQueue<string> calls = [];
        var model = new Model("m", Diamond(calls));

        Fails<ModelArgumentException>(() => model.Invoke(0, 2), "'d', 'f'", "m(a, b, d, f)");
        Fails<ModelArgumentException>(() => model.Invoke(0, 2, 2, 3, 4), "at most 4", "got 5");
        Fails<ModelArgumentException>(() => model.InvokeByName(Named(("z", 1)), 0, 2, 2, 3), "no parameter 'z'");
        Fails<ModelArgumentException>(() => model.InvokeByName(Named(("a", 1)), 0, 2, 2, 3), "'a' both");
        Fails<ModelArgumentException>(() => model.Invoke(0, 2, 2, 3f), "Node 'power'", "'f'", "double", "float");
        Fails<ModelArgumentException>(() => model.Invoke(0, null, 2, 3), "Node 'log'", "'b'", "null");
        Assert.Empty(calls);
    }

    [Fact]
    public void A_value_of_the_wrong_type_gets_a_remedy_that_fits_it()
    {
        var model = new Model("m", Example(), returns: ["result", "y"]);
        var swept = (ModelResult)model.Loop("x").Invoke(2, new[] { 5.0 }, 3)!;

        Fails<ModelArgumentException>(() => model.Invoke(2, Units.MrfmUnitRegistry.Default.Parse("5 nm"), 3), "'x'", "BaseMagnitude");
        Fails<ModelArgumentException>(() => model.Invoke(2, new[] { 5.0 }, 3), "Loop(\"x\")");
        Fails<ModelArgumentException>(() => model.Loop("x").Invoke(2, 5, 3), "'x_loop'", "an array or a list");
        Fails<InvalidCastException>(() => swept.Get<double[]>("result"), "'result' is List<double>, not double[]");
        var plain = (ModelResult)new Model("m", Connected(new Node("a", () => 1, output: "one"), new Node("b", string? () => null, output: "none"))).Invoke()!;
        Assert.Equal((1.0, 1.0, null), (plain.Get<double>("one"), plain.Get<double?>("one"), plain.Get<string?>("none")));
        Fails<InvalidCastException>(() => plain.Get<double>("none"), "is null");
    }

    [Fact]
    public void An_input_gets_the_narrowest_type_of_its_consumers()
    {
        var model = new Model("m", Connected(new Node("half", (double n) => n / 2, output: "a"), new Node("repeat", (int n) => new string('x', n), output: "b")));

        Assert.Equal("""[1.5,"xxx"]""", Json(model.Invoke(3)));
        Fails<ModelArgumentException>(() => model.Invoke(3.0), "Node 'repeat'", "int", "double");
    }

    [Fact]
    public void An_input_taken_as_two_unrelated_types_is_checked_against_both_before_any_node_runs()
    {
        int calls = 0;
        var model = new Model("m", Connected(
            new Node("first", (IEnumerable<double> v) => ++calls, output: "a"), new Node("second", (System.Collections.IList v) => v.Count, output: "b")));

        Fails<ModelArgumentException>(() => model.Invoke(new HashSet<double>()), "Node 'second'", "IList", "HashSet<double>");
        Fails<ModelArgumentException>(() => model.AsDelegate<Action<IEnumerable<double>>>()(new HashSet<double>()), "Node 'second'");
        Assert.Equal("[1,2]", Json(model.Invoke(new double[2])));
    }

    [Fact]
    public void An_untyped_output_is_checked_when_it_arrives()
    {
        var model = new Model("m", Connected(new Node("pass", (object input) => input, output: "x"), new Node("half", (double x) => x / 2, output: "y")));

        Assert.Equal(1.5, model.Invoke(3));
        Fails<NodeExecutionException>(() => model.Invoke("3"), "Node 'half' needs double for 'x', but got string");
        Fails<NodeExecutionException>(() => model.AsDelegate<Func<string, double>>()("3"), "Node 'half' needs double for 'x', but got string");
    }

    [Fact]
    public void Defaults_move_to_the_end_of_the_signature()
    {
        var model = new Model("m", Example(), defaults: Named(("log_base", 10)));

        Assert.Equal("(x, y, log_base=10)", model.Signature.ToString());
        Assert.Equal(16.0, model.Invoke(7, 3));
        Assert.Equal(30.0, model.Invoke(5, 3, 2));
        Fails<UnknownNameException>(() => model.With(defaults: Named(("sum_xy", 1))), "'sum_xy'");
        Fails<ModelArgumentException>(() => model.With(defaults: Named(("x", "one"))), "'x'", "string");
    }

    [Fact]
    public void Every_node_runs_in_first_in_first_out_order_whatever_is_returned()
    {
        ConcurrentQueue<string> calls = [];
        var model = new Model("m", Diamond(calls), returns: []);

        Assert.Null(model.Invoke(0, 2, 2, 3));
        Assert.Equal(["add", "subtract", "power", "log", "multiply"], model.Order);
        Assert.Equal(model.Order, calls);
        Fails<UnknownNameException>(() => model.With(returns: ["q"]), "'q'");
    }

    [Fact]
    public void Nodes_without_output_run_for_their_effect_and_an_empty_graph_returns_null()
    {
        List<int> seen = [];
        var model = new Model("m", Connected(new Node("b", (int x) => seen.Add(x)), new Node("a", (int x) => seen.Remove(x + 1))));

        Assert.Null(model.Invoke(7));
        Assert.Equal([7], seen);
        Assert.Equal(["b", "a"], model.Order);
        Assert.Null(new Model("empty", new Graph("g")).Invoke());
    }

    [Fact]
    public void Edits_carry_the_rest_over_and_only_a_new_graph_resets_the_returns()
    {
        var model = new Model("m", Example(), new BasicHandler(), returns: ["sum_xy"], defaults: Named(("y", 3)), doc: "Doc.", metadata: Named(("k", 1)));
        Model edited = model.WithNode("add", node => node.With(func: (double x, double y) => x * y)).With(name: "n");

        Assert.Equal(15.0, edited.Invoke(2, 5));
        Assert.Equal(8.0, model.Invoke(2, 5));
        Assert.Equal(("n", model.Handler, "Doc.", 1), (edited.Name, edited.Handler, edited.Doc, edited.Metadata["k"]));
        Assert.Equal(["result"], model.With(graph: Example()).Returns);
        Assert.Equal(["x"], model.With(graph: Example(), returns: ["x"]).Returns);
        Fails<InvalidGraphException>(() => model.WithNode("add", node => node.With(output: "other")), "carries nothing");
    }

    [Fact]
    public void A_nested_model_hides_its_defaults_unless_they_are_listed()
    {
        var inner = new Model("inner", Example(), defaults: Named(("log_base", 2)));
        var several = new Node("n", inner.With(returns: ["sum_xy", "result"]), ["p", "q"], "both");

        Assert.Equal(["x", "y"], new Node("n", inner).Inputs);
        Assert.Equal(30.0, Alone(new Node("n", inner, ["sum_xy", "result"], "x")).Invoke(3, 5));
        Assert.Equal(18.0, new Node("n", inner, ["p", "q", "base"]).Invoke(5, 3, 4));
        Assert.Equal(["x", "y", "base"], new Node("n", inner, new Dictionary<string, string> { ["log_base"] = "base" }).Inputs);
        Assert.Equal([8.0, 30.0], Assert.IsType<ModelResult>(Alone(several).Invoke(5, 3)));
    }

    [Fact]
    public void Models_nest_deeply()
    {
        Model model = Alone(new Node("divide", (int x) => 12 / x, output: "y"));
        for (int depth = 0; depth < 300; depth++)
            model = Alone(new Node("level", model, output: "y"));

        Assert.Equal(4, model.Invoke(3));
        Assert.Equal(4, model.AsDelegate<Func<int, int>>()(3));
        Assert.Equal(301, Fails<NodeExecutionException>(() => model.Invoke(0)).NodePath.Count);
    }

    [Fact]
    public void An_input_taken_as_a_double_and_as_a_nullable_int_is_an_int()
    {
        var model = new Model("m", Connected(new Node("half", (double v) => v / 2, output: "a"), new Node("next", (int? v) => v + 1, output: "b")));
        Assert.Equal("[1.5,4]", Json(model.Invoke(3)));
        Fails<ModelArgumentException>(() => model.Invoke(3.5), "int");
    }

    [Fact]
    public void Building_and_running_a_chain_allocates_at_most_512_bytes_per_node()
    {
        const int Length = 10_000;
        long before = GC.GetAllocatedBytesForCurrentThread();
        object? result = new Model("chain", Connected(Enumerable.Range(0, Length).Select(i => new Node($"n{i}", (int v) => v + 1, [$"v{i}"], $"v{i + 1}")))).Invoke(0);

        Assert.InRange((GC.GetAllocatedBytesForCurrentThread() - before) / Length, 0, 512);
        Assert.Equal(Length, result);
    }

    [Fact]
    public void A_chain_of_100000_nodes_builds_and_runs_without_overflowing_the_stack()
    {
        const int Length = 100_000;
        var model = new Model("chain", Connected(Enumerable.Range(0, Length).Reverse().Select(i => new Node($"n{i}", (int v) => v + 1, [$"v{i}"], $"v{i + 1}"))));

        Assert.Equal(Length, model.Invoke(0));
        Assert.Equal(Length, model.AsDelegate<Func<int, int>>()(0));
        Assert.Equal([Length, Length + 5], (List<int>)model.With(handler: new ParallelHandler()).Loop("v0").Invoke(new[] { 0, 5 })!);
    }
}
