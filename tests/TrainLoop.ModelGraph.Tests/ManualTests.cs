using System.Text.RegularExpressions;
using TrainLoop.Units;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>The examples of docs/model-graph.md, with the results that the page states.</summary>
public sealed class ManualTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void First_model()
    {
        var model = FirstModel();

        object? thirty = model.Invoke(2.0, 5.0, 3.0);                // (logBase, x, y)
        object? both = model.Loop("logBase").Invoke(new[] { 2.0, 4.0 }, 5.0, 3.0);   // a list: 30, 18

        Assert.Equal(30.0, thirty);
        Assert.Equal([30, 18], Assert.IsType<List<double>>(both));
    }

    [Fact]
    public void Defaults_and_returns()
    {
        var model = FirstModel();

        Model detailed = model.With(returns: ["sum", "result"], defaults: new Dictionary<string, object?> { ["logBase"] = 2 });
        var result = (ModelResult)detailed.Invoke(5, 3)!;            // (x, y, logBase=2)
        double sum = result.Get<double>("sum");                      // 8

        var fast = detailed.AsDelegate<Func<double, double, (double Sum, double Result)>>();

        Assert.Equal((8, (8, 30)), (sum, fast(5, 3)));
    }

    [Fact]
    public void With_units()
    {
        var units = MrfmUnitRegistry.Default;
        var spring = new Graph("spring");
        spring.AddNodes(
            new Node("stretch", (double force, double k) => force / k, output: "x", outputUnit: "nm"),
            new Node("energy", (double k, double x) => k * x * x / 2, output: "energy", outputUnit: "aN*nm"));
        spring.Connect();
        Model sweep = new Model("spring", spring, returns: ["x", "energy"]).Loop("force");

        double[] forces = units.Quantity([1, 2], "fN").ToBaseMagnitudes();
        var result = (ModelResult)sweep.Invoke(forces, units.Parse("0.1 mN/m").BaseMagnitude)!;   // (force_loop, k)
        PhysicalQuantityArray x = units.FromBase([.. result.Get<List<double>>("x")], "pm");       // [10, 20] pm

        Assert.Equal("[10, 20] pm", x.ToString());
    }

    [Fact]
    public void Components_and_printing()
    {
        var model = FirstModel();

        Model boxed = model.With(components: new Dictionary<string, IReadOnlyList<string>> { ["point"] = ["x", "y"] });
        object? thirty = boxed.Invoke(2, new { x = 5, y = 3 });      // (logBase, point)

        Model timed = model.WithNode("log", node => node.With(modifiers: [Modifiers.ProfileTime(number: 100)]));
        Model talking = model.Print(["x = {x}", "sum = {sum:F1}"]);

        Assert.All([thirty, timed.Invoke(2, 5, 3), talking.Invoke(2, 5, 3)], result => Assert.Equal(30.0, result));
    }

    [Fact]
    public void Groups_descriptions_and_drawings()
    {
        Outside.Program("dot", "graphviz");
        (Model model, string folder) = (FirstModel(), _folder.Root);

        var group = new ModelGroup("logarithms", model.Graph.Nodes, [
            new ModelRecipe("full", [new("add", ["log", "combine"]), new("log", "combine")]),
            new ModelRecipe("part", [new("add", "log")], new ModelOptions { Handler = new BasicHandler() }),
        ]);

        string brief = model.Describe(MetadataFormatter.ForModels with { Fields = ["signature", "returns"], Width = 60 });
        model.Export(Path.Combine(folder, "example.svg"), DrawStyle.Short with { EdgeLabel = _ => null });

        Assert.Equal((30.0, 3.0), (group.Models["full"].Invoke(2, 5, 3), group.Models["part"].Invoke(2, 5, 3)));
        Assert.Equal("example(logBase, x, y)\nreturns: result", brief);
        Assert.Contains("return: sum", File.ReadAllText(_folder.PathOf("example.svg")));
    }

    [Fact]
    public void The_pages_Python_reads_the_recorded_sweep()
    {
        (Model model, string folder) = (FirstModel(), _folder.Root);

        var handler = new H5Handler(Path.Combine(folder, "sweep.h5")) { FilePerCall = true };
        model.With(handler: handler).Loop("x").Invoke(2, new[] { 5, 13 }, 3);

        string script = Regex.Match(File.ReadAllText(Repository.PathOf("docs/model-graph.md")), "```python\n(.*?)```", RegexOptions.Singleline).Groups[1].Value;
        var python = Outside.Run(new System.Diagnostics.ProcessStartInfo(Outside.Python("h5py", "python3-h5py"), ["-c", script]) { WorkingDirectory = folder });
        Assert.Equal("", python.Error);
        Assert.Equal(["13.0 16.0", "5.0 8.0"], python.Output.Trim().ReplaceLineEndings("\n").Split('\n').Order(StringComparer.Ordinal));
    }

    private static Model FirstModel()
    {
        var graph = new Graph("example");
        graph.AddNodes(
            new Node("add", (double a, double b) => a + b, inputs: ["x", "y"], output: "sum"),
            new Node("log", (double sum, double logBase) => Math.Log(sum, logBase), output: "log"),
            new Node("combine", (double sum, double log) => sum * log + 6, output: "result"));
        graph.Connect();
        var model = new Model("example", graph, new MemHandler());
        return model;
    }
}
