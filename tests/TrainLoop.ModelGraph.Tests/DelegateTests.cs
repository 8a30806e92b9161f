namespace TrainLoop.ModelGraph.Tests;

public class DelegateTests
{
    [Fact]
    public void Several_returns_come_as_a_tuple_or_a_result()
    {
        var model = new Model("m", Diamond(), defaults: Named(("f", 3)));

        Assert.Equal((8.0, 1.0), model.AsDelegate<Func<int, double, double, (double, double)>>()(0, 2, 1));
        Assert.Equal((4.0, 1.0), model.With(handler: new ParallelHandler()).AsDelegate<Func<double, double, double, double, (double, double)>>()(0, 2, 1, 2));
        Assert.Equal(8.0, model.AsDelegate<Func<double, double, double, ModelResult>>()(0, 2, 1)["k"]);
        (List<double> k, double m) = model.Loop("d").AsDelegate<Func<double, double, int[], (List<double>, double)>>()(0, 2, [1, 3]);
        Assert.Equal([8, -8, 1], [.. k, m]);
    }

    [Fact]
    public void A_delegate_that_does_not_fit_is_refused_when_it_is_made()
    {
        Model one = new("m", Example()), two = new("m", Diamond());

        Fails<ArgumentException>(one.AsDelegate<Func<double, double>>, "takes 1 arguments", "m(log_base, x, y)");
        Fails<ArgumentException>(one.AsDelegate<Func<double, string, double, double>>, "double for 'x'", "string");
        Fails<ArgumentException>(one.AsDelegate<Func<double, double, double, int>>, "'result' as double", "int");
        Fails<ArgumentException>(one.AsDelegate<Delegate>, "concrete");
        Fails<ArgumentException>(two.AsDelegate<Func<double, double, double, double, (double, double, double)>>, "'k', 'm'");
        Fails<ArgumentException>(two.AsDelegate<Func<double, double, double, double, double>>, "ModelResult", "double");
    }

    [Theory]
    [InlineData("Basic")]
    [InlineData("Mem")]
    public void Calls_allocate_nothing_even_with_nesting_defaults_components_and_tuples(string handler)
    {
        using var folder = new TempFolder();
        var inner = new Model("inner", Example(), Handler(handler, folder), defaults: Named(("log_base", 2)));
        var model = new Model(
            "outer", Connected(new Node("n", inner, ["X", "y"], "r", [Modifiers.Compile()])), Handler(handler, folder), returns: ["r", "X"], components: Components(("point", ["X"])));
        var call = model.AsDelegate<Func<Point, double, (double, double)>>();
        var point = new Point(5);
        (double, double) result = call(point, 3);

        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int i = 0; i < 1000; i++)
            result = call(point, 3);

        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.Equal((30, 5), result);
        Fails<ModelArgumentException>(() => call(null!, 3), "'point' is null");
    }

    [Theory]
    [InlineData("a")]
    [InlineData("b")]
    [InlineData("d")]
    public void A_compiled_loop_allocates_its_lists_and_nothing_per_element(string input)
    {
        const int Length = 10_000;
        var model = new Model("m", Diamond(), returns: ["e", "k", "m"], defaults: Named(("a", 0), ("b", 2), ("d", 2), ("f", 3)));
        var sweep = model.Loop(input).AsDelegate<Func<double[], ModelResult>>();
        double[] values = [.. Enumerable.Range(2, Length).Select(value => (double)value)];
        sweep(values);

        long before = GC.GetAllocatedBytesForCurrentThread();
        ModelResult result = sweep(values);

        // Two copies of the sequence and at most three lists of results; one box per element would add three lists' worth.
        int lists = 2 + result.Count(value => value is List<double>);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, (lists * Length * sizeof(double)) + 2000);
        Assert.Equal(Json(model.Loop(input).Invoke(values)), Json(result));
    }

    [Fact]
    public void A_compiled_loop_gives_the_same_errors()
    {
        Model zipped = Alone(new Node("n", (int a, int b) => a / b, output: "c")).With(modifiers: [Modifiers.ZipLoopInputs("a", "b")]);
        var call = zipped.AsDelegate<Func<object, object, List<int>>>();

        Assert.Equal([3, 2], call(new[] { 6, 8 }, new object[] { 2, 4 }));
        Fails<ModelArgumentException>(() => call(new[] { 6, 8 }, new[] { 2 }), "'a' has 2, 'b' has 1");
        Fails<ModelArgumentException>(() => call(6, new[] { 2 }), "'a'", "int");
        Fails<ModelArgumentException>(() => call("6", new[] { 2 }), "a string");
        Assert.Equal(8, Fails<NodeExecutionException>(() => call(new[] { 6, 8 }, new[] { 2, 0 })).Inputs["a"]);
    }

    private sealed record Point(double X);
}
