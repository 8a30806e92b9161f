using System.ComponentModel;
using System.Linq.Expressions;

namespace TrainLoop.ModelGraph.Tests;

public class NodeTests
{
    private delegate void TakesRef(ref int value);

    [Fact]
    public void Inputs_are_the_required_parameters_in_declared_order()
    {
        var node = new Node("n", (double z, double a, double scale = 10, params double[] rest) => (z - a) * scale + rest.Length, output: "o");

        Assert.Equal(["z", "a"], node.Inputs);
        Assert.Equal(20.0, node.Invoke(3.0, 1.0));
    }

    [Fact]
    public void Given_inputs_bind_by_position_and_fill_optional_and_params_parameters()
    {
        var function = (double a, double scale = 10, params double[] rest) => a * scale + rest.Sum();
        var node = new Node("n", function, ["p", "q", "r", "s"], "o");

        Assert.Equal(6.0, new Node("n", function, ["p", "q"]).Invoke(2, 3));
        Assert.Equal(15.0, node.Invoke(2, 3, 4, 5));
        Assert.Equal(15.0, Alone(node).AsDelegate<Func<double, double, double, double, double>>()(2, 3, 4, 5));
    }

    [Fact]
    public void An_input_map_can_skip_an_optional_parameter()
    {
        var function = (int a, int b, int skipped = 5, int last = 0, DayOfWeek? day = DayOfWeek.Monday, TimeSpan span = default) => $"{a}{b}{skipped}{last}{day}{span.Ticks}";
        var node = new Node("n", function, new Dictionary<string, string> { ["last"] = "z", ["a"] = "x" }, "o");

        Assert.Equal(["x", "b", "z"], node.Inputs);
        Assert.Equal("1253Monday0", node.Invoke(1, 2, 3));
        Assert.Equal("1253Monday0", Alone(node).AsDelegate<Func<int, int, int, string>>()(2, 1, 3));
        Fails<UnknownNameException>(() => new Node("n", function, new Dictionary<string, string> { ["typo"] = "x" }), "'typo'", "'skipped'");
    }

    [Fact]
    public void Wrong_input_lists_give_both_counts()
    {
        var function = (int a, int b) => a + b;

        Fails<ArgumentException>(() => new Node("n", function, ["x"]), "'n'", "1 inputs", "takes 2");
        Fails<ArgumentException>(() => new Node("n", function, ["x", "y", "z"]), "3 inputs", "takes 2");
        Fails<ArgumentException>(() => new Node("n", function, ["x", "x"]), "2 inputs", "1 different", "'x'");
    }

    [Fact]
    public void Unusable_nodes_are_refused()
    {
        Fails<ArgumentException>(() => new Node(" ", () => 1), "name");
        Fails<ArgumentNullException>(() => new Node("n", (Delegate)null!), "func");
        Fails<ArgumentException>(() => new Node("n", () => 1, output: " "), "blank");
        Fails<ArgumentException>(() => new Node("n", (int a, int b) => a, ["x", " "]), "Input 2 of node 'n' is blank");
        Fails<ArgumentException>(() => new Node("n", () => { }, output: "o"), "returns nothing");
        Fails<ArgumentException>(() => new Node("n", new TakesRef((ref value) => value++)), "without ref");
    }

    [Fact]
    public void Every_kind_of_delegate_runs_both_interpreted_and_compiled()
    {
        Expression<Func<string, int>> tree = text => text.Length;
        Func<string, int> twice = _ => 0;
        twice += text => text.Length;
        Delegate[] functions =
        [
            tree.Compile(),
            twice,
            new Func<string, int>("...abc".IndexOf),
            new Func<string, object>(text => text.Length),
            new Func<string, int>(new Counter(0).Count),
            new Func<Func<char, bool>, int>("xaxaxa".Count),
            Delegate.CreateDelegate(typeof(Func<string, int>), typeof(string).GetProperty(nameof(string.Length))!.GetMethod!),
        ];

        Assert.All(functions, function =>
        {
            Model model = Alone(new Node("n", function, ["input"], "o"));
            object argument = model.Signature[0].Type == typeof(string) ? "abc" : (char letter) => letter == 'a';
            Assert.Equal(3, model.Invoke(argument));
            Assert.Equal(3, model.AsDelegate<Func<object, object>>()(argument));
        });
        Fails<ArgumentException>(() => new Node("n", tree.Compile()), "without names");
    }

    [Fact]
    public void A_node_is_called_alone_by_position_or_name_with_its_modifiers()
    {
        var node = new Node("n", (double a, double b) => a - b, modifiers: [Modifiers.LoopInput("a")]);

        Assert.Equal("[4,5]", Json(node.Invoke(new[] { 5, 6 }, 1)));
        Assert.Equal("[4]", Json(node.InvokeByName(Named(("b", 1), ("a_loop", new[] { 5 })))));
    }

    [Fact]
    public void A_lone_array_or_null_is_one_argument()
    {
        var node = new Node("n", (string[]? words) => words?.Length ?? -1);
#pragma warning disable CS8620 // The call is as a user would write it.
        Assert.Equal(2, node.Invoke(new[] { "a", "b" }));
#pragma warning restore CS8620
        Assert.Equal(-1, node.Invoke(null));
        Fails<ModelArgumentException>(() => node.Invoke(new object[] { "a", "b" }), "cast an object[] to object");
    }

    [Fact]
    public void With_changes_a_copy_and_a_new_function_resets_the_inputs()
    {
        var metadata = Named(("author", "lab"));
        var node = new Node("n", (int a) => a + 1, ["x"], "o", doc: "Adds.", outputUnit: "m", metadata: metadata);
        metadata.Clear();
        Node renamed = node.With(name: "m", output: "p");

        Assert.Equal(("n", "o"), (node.Name, node.Output));
        Assert.Equal(("m", "p", "x", "Adds.", "m", "lab"), (renamed.Name, renamed.Output, renamed.Inputs[0], renamed.Doc, renamed.OutputUnit, renamed.Metadata["author"]));
        Assert.Equal(["b"], node.With(func: (int b) => b).Inputs);
        Assert.Equal(["y"], node.With(func: (int b) => b, inputs: ["y"]).Inputs);
        Assert.Equal(["y"], node.With(inputs: ["y"]).Inputs);
        Assert.Null(node.With(output: "").Output);
        Fails<ModelArgumentException>(() => renamed.Invoke("one"), "Node 'm'");
    }

    [Fact]
    public void The_description_has_the_function_its_kind_and_the_first_sentence()
    {
        var node = new Node("area", Multiply, ["w", "h"], "a", [Modifiers.LoopInput("w")], outputUnit: "m^2");

        Assert.Equal(
            """
            area

            Multiply(w_loop, h)
            return: a
            unit: m^2
            kind: method
            modifiers:
            - LoopInput(w)

            Multiplies by about 1.5 times.
            """, node.Describe());
        Assert.Equal("n\n\nlambda(a)\nreturn: None\nkind: lambda\n\nOwn words", new Node("n", [Description("Other.")] (int a) => a, doc: "Own words").ToString());
        Assert.Equal("n\n\nm(log_base, x, y)\nreturn: o\nkind: model\n\nInner.", new Node("n", new Model("m", Example(), doc: "Inner."), output: "o").Describe());

        [Description("Multiplies by about 1.5 times. Nothing else is shown.")]
        static double Multiply(double a, double b) => a * b;
    }

    private readonly record struct Counter(int Start)
    {
        public int Count(string text) => Start + text.Length;
    }
}
