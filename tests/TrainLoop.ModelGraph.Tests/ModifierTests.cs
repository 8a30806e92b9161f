namespace TrainLoop.ModelGraph.Tests;

public sealed class ModifierTests : IDisposable
{
    private readonly StringWriter _printed = new() { NewLine = "\n" };

    public void Dispose() => _printed.Dispose();

    [Fact]
    public void The_first_modifier_is_innermost_on_nodes_and_on_models()
    {
        IModifier[] modifiers = [new Offset("p", times: 1), new Offset("q", times: 10)];
        Node node = Difference(modifiers);
        Model model = Alone(Difference()).With(modifiers: modifiers);

        Assert.Equal((5.0 - 1 + 2) * 10 + 3, node.Invoke(5, 1, 2, 3));
        Assert.Equal((5.0 - 1 + 2) * 10 + 3, model.AsDelegate<Func<double, double, double, double, double>>()(5, 1, 2, 3));
        Assert.Equal("(a, b, p, q)", model.Signature.ToString());
        Assert.EndsWith("modifiers:\n- Offset\n- Offset", model.Describe());
    }

    [Fact]
    public void LoopInput_renames_its_input_and_the_later_loop_is_outermost()
    {
        Node node = Difference(Modifiers.LoopInput("a"), Modifiers.LoopInput("b"));

        Assert.Equal(["a_loop", "b_loop"], node.Inputs);
        Assert.Equal("[[9,19],[8,18]]", Json(node.Invoke(new[] { 10, 20 }, new List<double> { 1, 2 })));
        Assert.Empty(Assert.IsType<List<List<double>>>(node.Invoke(new[] { 10 }, Array.Empty<double>())));
        Fails<UnknownNameException>(() => Difference(Modifiers.LoopInput("c")), "'c'");
        Fails<ModelArgumentException>(() => node.Invoke(1, new[] { 1 }), "'a_loop'", "int");
        Fails<ModelArgumentException>(() => new Node("n", (char c) => c, modifiers: [Modifiers.LoopInput("c")]).Invoke("text"), "a string");
    }

    [Fact]
    public void ZipLoopInputs_walks_sequences_of_one_length_in_step()
    {
        Node node = Difference(Modifiers.ZipLoopInputs("a", "b"));

        Assert.Equal(["a", "b"], node.Inputs);
        Assert.Equal("[9,18]", Json(node.Invoke(new[] { 10, 20 }, new[] { 1, 2 })));
        Fails<ModelArgumentException>(() => node.Invoke(new[] { 10, 20 }, new[] { 1 }), "'a' has 2, 'b' has 1");
        Fails<UnknownNameException>(() => Difference(Modifiers.ZipLoopInputs("a", "c")), "'c'");
        Fails<ArgumentException>(() => Modifiers.ZipLoopInputs(), "at least one");
    }

    [Theory]
    [InlineData(2_500_000_000, "2.50 s")]
    [InlineData(1_000_000, "1.00 ms")]
    [InlineData(999_000, "999.00 us")]
    [InlineData(12, "12.00 ns")]
    [InlineData(0, "0.00 ns")]
    public void ProfileTime_reports_in_the_largest_unit_that_gives_at_least_one(long nanoseconds, string time)
    {
        using var culture = new CultureScope("de-DE");
        var clock = new ManualClock();
        new Node("n", () => clock.Now += nanoseconds, modifiers: [Modifiers.ProfileTime(writer: _printed, clock: clock)]).Invoke();

        Assert.Equal($"n - 1 call, best of 1: {time} per call\n", _printed.ToString());
    }

    [Fact]
    public void ProfileTime_makes_every_call_and_reports_the_best_rounds_mean()
    {
        var clock = new ManualClock();
        var costs = new Queue<long>([5000, 7000, 1000, 2000, 4000, 4000]);
        IModifier profile = Modifiers.ProfileTime(number: 2, repeat: 3, verbose: true, precision: 1, _printed, clock);

        Assert.Equal(23_000L, new Node("n", () => clock.Now += costs.Dequeue(), modifiers: [profile]).Invoke());
        Assert.Equal("n - rounds: 6.0 us, 1.5 us, 4.0 us per call\nn - 2 calls, best of 3: 1.5 us per call\n", _printed.ToString());
        Assert.Equal("ProfileTime(number: 2, repeat: 3, verbose: true, precision: 1)", profile.Description);
        Fails<ArgumentOutOfRangeException>(() => Modifiers.ProfileTime(number: 0), "number");
        Fails<ArgumentOutOfRangeException>(() => Modifiers.ProfileTime(repeat: 0), "repeat");
    }

    [Theory]
    [InlineData("B0 = {B0:F1} mT", "B0 = 2630.5 mT")]
    [InlineData("{{{B0,9:F0}}} {B0,-8}|", "{     2631} 2630.54 |")]
    [InlineData("{box.Steps[1]:F2} of {box.Steps.Count}", "0.50 of 2")]
    [InlineData("{box.Grid[1, 0]} {box.Table[key]} {box.Steps:F1}", "3 9 [2.0, 0.5]")]
    public void PrintInputs_fills_fields_in_the_invariant_culture(string format, string expected)
    {
        using var culture = new CultureScope("de-DE");
        var box = new { Steps = new List<double> { 2, 0.5 }, Grid = new[,] { { 1, 2 }, { 3, 4 } }, Table = new Dictionary<string, int> { ["key"] = 9 } };
        new Node("n", (double B0, object box) => _printed.Write("call"), modifiers: [Modifiers.PrintInputs(format, _printed, end: "; ")]).Invoke(2630.54, box);

        Assert.Equal($"{expected}; call", _printed.ToString());
    }

    [Fact]
    public void PrintOutput_prints_the_result_under_any_one_name_and_passes_it_on()
    {
        Assert.Equal(4.0, Difference(Modifiers.PrintOutput("{anything:F1} or {anything:E0}", _printed)).Invoke(5, 1));
        Assert.Equal("4.0 or 4E+000\n", _printed.ToString());
    }

    [Fact]
    public void Bad_formats_are_refused()
    {
        Fails<UnknownNameException>(() => Difference(Modifiers.PrintInputs("{c}")), "'c'");
        Fails<FormatException>(() => Modifiers.PrintInputs("a = {a"), "position 4");
        Fails<FormatException>(() => Modifiers.PrintOutput("no field"), "exactly one");
        Fails<FormatException>(() => Modifiers.PrintOutput("{a} {b}"), "'a', 'b'");
        Fails<FormatException>(() => Difference(Modifiers.PrintInputs("{a.Size}")).Invoke(1, 2), "double has no .Size");
    }

    [Fact]
    public void Print_writes_lines_in_execution_order_and_keeps_the_returns()
    {
        var model = new Model("m", Diamond(), returns: ["e", "k"]);
        Model printing = model.Print(["k = {k}", "f = {f}", "c = {c:F1}", "c again {c}", "a = {a}", "a again {a}"], _printed);

        Assert.Equal("[1,8]", Json(printing.Invoke(0, 2, 1, 3)));
        Assert.Equal("a = 0\na again 0\nc = 2.0\nc again 2\nf = 3\nk = 8\n", _printed.ToString());
        Fails<UnknownNameException>(() => model.Print(["{z}"]), "'z'");
        Fails<FormatException>(() => model.Print(["{a} {b}"]), "'a', 'b'");
    }

    [Fact]
    public void Print_uses_the_first_added_consumer_and_follows_a_loop()
    {
        Graph graph = Connected(new Node("second", (int x, int y) => x + y, output: "z"), new Node("first", (int x) => x + 1, output: "y"));
        new Model("m", graph).Loop("x").Print(["x {x}", "y {y}"], _printed, end: ",").Invoke(new[] { 1, 5 });

        Assert.Equal("y 2,x 1,y 6,x 5,", _printed.ToString());
    }

    [Theory]
    [InlineData(true, "Compile(warmUp: true)")]
    [InlineData(false, "Compile(warmUp: false)")]
    public void Compile_leaves_results_unchanged_and_shows_its_options(bool warmUp, string description)
    {
        Node node = Difference(Modifiers.Compile(warmUp));

        Assert.Equal(4.0, node.Invoke(5, 1));
        Assert.EndsWith($"- {description}", node.Describe());
    }

    private static Node Difference(params IModifier[] modifiers) => new("n", (double a, double b) => a - b, output: "c", modifiers: modifiers);

    private sealed class Offset(string name, double times) : IModifier
    {
        public Callable Apply(Callable inner) => new(
            inner.Name, new Signature([.. inner.Signature, new InputParameter(name, typeof(double))]), typeof(double),
            arguments => (double)inner.Invoke(arguments[..^1])! * times + (double)arguments[^1]!);
    }

    private sealed class ManualClock : TimeProvider
    {
        public long Now { get; set; }

        public override long TimestampFrequency => 1_000_000_000;

        public override long GetTimestamp() => Now;
    }
}
