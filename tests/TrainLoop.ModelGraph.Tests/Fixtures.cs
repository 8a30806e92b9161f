using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using CsCheck;

namespace TrainLoop.ModelGraph.Tests;

internal static class Fixtures
{
    private static readonly Lazy<string> PythonWithH5py = new(() => Outside.Python("h5py", "python3-h5py"));

    public static TheoryData<string> HandlerNames => ["Basic", "Mem", "H5", "Parallel"];

    public static IModelHandler Handler(string name, TempFolder folder) => name switch
    {
        "Basic" => new BasicHandler(),
        "Mem" => new MemHandler(),
        "H5" => new H5Handler(folder.PathOf("record.h5")) { FilePerCall = true },
        _ => new ParallelHandler(maxConcurrency: 4),
    };

    public static Graph Connected(params IEnumerable<Node> nodes)
    {
        var graph = new Graph("test");
        graph.AddNodes(nodes);
        graph.Connect();
        return graph;
    }

    public static Model Alone(Node node, IModelHandler? handler = null) => new("single", Connected(node), handler);

    /// <summary>result = (x + y) · log(x + y) + 6, to base log_base.</summary>
    public static Graph Example()
    {
        var graph = new Graph("example_graph");
        graph.AddGroupedEdges(new("add", ["log", "combine"]), new("log", "combine"));
        graph.AddNodes(
            new Node("add", (double x, double y) => x + y, output: "sum_xy"),
            new Node("log", (double sum_xy, double log_base) => Math.Log2(sum_xy) / Math.Log2(log_base), output: "log_xy"),
            new Node("combine", (double sum_xy, double log_xy) => sum_xy * log_xy + 6, output: "result"));
        return graph;
    }

    /// <summary>Five nodes with inputs a, b, d and f that return k and m, and note each call.</summary>
    public static Graph Diamond(ConcurrentQueue<string>? calls = null)
    {
        var graph = new Graph("diamond");
        graph.AddGroupedEdges(new("add", ["subtract", "power", "log"]), new(["subtract", "power"], "multiply"));
        graph.AddNodes(
            new Node("add", (double a) => Noted("add", a + 2), output: "c"),
            new Node("subtract", (double c, double d) => Noted("subtract", c - d), output: "e"),
            new Node("power", (double c, double f) => Noted("power", Math.Pow(c, f)), output: "g"),
            new Node("multiply", (double e, double g) => Noted("multiply", e * g), output: "k", outputUnit: "m^2"),
            new Node("log", (double c, double b) => Noted("log", Math.Log2(c) / Math.Log2(b)), output: "m"));
        return graph;

        double Noted(string node, double value)
        {
            calls?.Enqueue(node);
            return value;
        }
    }

    public static Dictionary<string, object?> Named(params (string Name, object? Value)[] values) => values.ToDictionary();

    public static Dictionary<string, IReadOnlyList<string>> Components(params (string Name, string[] Members)[] components) =>
        components.ToDictionary(component => component.Name, IReadOnlyList<string> (component) => component.Members);

    public static string[] EdgesOf(Graph graph) => [.. graph.Edges.Select(edge => $"{edge.Source}>{edge.Target}").Order(StringComparer.Ordinal)];

    /// <summary>Checks the same cases in every run. CsCheck's own seed fixes only the first case of a sample.</summary>
    public static void ForSeeds<T>(this Gen<T> cases, uint count, Action<T> check)
    {
        for (uint seed = 1; seed <= count; seed++)
            cases.Sample(check, seed: new PCG(seed, seed).ToString(), iter: 1, threads: 1);
    }

    /// <summary>Any result as JSON, so that nested lists can be compared with a literal.</summary>
    public static string Json(object? value) => System.Text.Json.JsonSerializer.Serialize(value);

    /// <summary>Asserts the exact exception type, and that the message holds each of the parts.</summary>
    public static T Fails<T>(Action action, params string[] parts)
        where T : Exception
    {
        T error = Assert.Throws<T>(action);
        Assert.All(parts, part => Assert.Contains(part, error.Message, StringComparison.Ordinal));
        return error;
    }

    [OverloadResolutionPriority(1)]
    public static T Fails<T>(Func<object?> action, params string[] parts)
        where T : Exception => Fails<T>(new Action(() => action()), parts);

    /// <summary>The lines that a script prints; it finds the file as <c>f</c> and its groups, oldest first, as <c>groups</c>.</summary>
    public static string[] H5py(string path, string script, string mode = "r")
    {
        string opening = $"""
            import sys, json, h5py, numpy as np
            sys.stdout.reconfigure(encoding="utf-8")
            f = h5py.File(sys.argv[1], "{mode}")
            groups = sorted((g for g in map(f.get, f) if g is not None and "trainloop/started" in g.attrs), key=lambda g: g.attrs["trainloop/started"])
            """;
        (int exitCode, string output, string error) = Outside.Run(PythonWithH5py.Value, "-c", $"{opening}\n{script}\nf.close()", path);
        Assert.True(exitCode == 0, error);
        return output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
    }
}
