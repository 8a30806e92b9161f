using System.Reflection;
using CsCheck;

namespace TrainLoop.TaskGraph.Tests;

public sealed class TagTests
{
    [Theory]
    [InlineData("*", "star|both|hash|mixed")]
    [InlineData("train", "star|mixed")]
    [InlineData("train a b", "star|both|mixed")]
    [InlineData("a", "star")]
    [InlineData("#debug", "star|hash")]
    [InlineData("#log", "star|mixed")]
    public void A_query_takes_the_nodes_whose_tags_it_has(string query, string names)
    {
        using var graph = new TaskGraph();
        graph.Add("star", () => 0);
        graph.Add("both", () => 0, "train", "a");
        graph.Add("hash", () => 0, "#debug");
        graph.Add("mixed", () => 0, "#log", "train");

        Assert.Equal(["*/star", "a,train/both", "#debug/hash", "train/mixed"], graph.Keys);
        Assert.Equal(names, graph.Select(query.Split(' ')).Names().Joined());
    }

    [Fact]
    public void More_tags_in_a_query_never_lose_a_node()
    {
        Gen<string[]> tags = Gen.Int[0, 4].Select(index => "a b c #x #y".Split(' ')[index]).Array[1, 3];
        Gen.Select(tags.Array[6], tags, tags).Holds(100, sample =>
        {
            using var graph = new TaskGraph();
            foreach ((int index, string[] own) in sample.Item1.Index())
                graph.Add($"{index}", () => 0, own);
            Assert.Subset(graph.Select([.. sample.Item2, .. sample.Item3]).ToHashSet(), graph.Select(sample.Item2).ToHashSet());
        });
    }

    [Fact]
    public void Selections_are_cached_until_a_node_is_added()
    {
        using var graph = new TaskGraph();
        graph.Add("first", () => 0);
        ExecutableGraph before = graph.Select("a", "b");

        Assert.Same(before, graph.Select("b", "a"));
        graph.Add("second", () => 0, "a");
        Assert.Equal(["first", "second"], graph.Select("a", "b").Names());
        Refused(() => before.AddNode("third", new DelegateNode<int>()), "Add the node there");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_tagged_node_displaces_its_starred_namesake_and_handles_follow(bool starFirst)
    {
        using var graph = new TaskGraph();
        NodeHandle<string> value = graph.Add("value", () => starFirst ? "star" : "tagged", starFirst ? "*" : "a");
        graph.Add("value", () => starFirst ? "tagged" : "star", starFirst ? "a" : "*");
        NodeHandle<string> reader = graph.Add("reader", () => value.Output);

        graph.Run(Steps(1, tags: ["a"]));
        Assert.Equal("tagged", reader.Output);
        graph.Run(Steps(1, tags: ["b"]));
        Assert.Equal("star", reader.Output);

        using var alone = new ExecutableGraph();
        alone.AddNode("value", new DelegateNode<bool>(_ => !starFirst), starFirst ? "*" : "a");
        alone.AddNode("value", new DelegateNode<bool>(_ => starFirst), starFirst ? "a" : "*");
        Assert.Equal((1, true), (alone.Count, alone.Outputs.Get<bool>("value")));
    }

    [Fact]
    public void Clashes_and_bad_names_are_refused()
    {
        using TaskGraph graph = new(), other = new();
        var node = new DelegateNode<int>();
        graph.Add("x", node, "a", "b");
        graph.Add("x", () => 0, "c");

        Refused(() => graph.Add("x", () => 0, "b", "a"), "'a,b/x' already");
        Refused(() => graph.Add("y", node), "'x'", "'y'");
        Refused(() => other.Add("x", node), "another graph");
        Refused(() => graph.Select("a", "b", "c"), "two nodes called 'x'", "'a,b'", "'c'");
        Refused(() => graph.Add("a/b", () => 0), "slashes");
        Assert.All(new[] { "", " ", "a,b", "a/b", "#" }, tag => Refused(() => graph.Add("z", () => 0, tag), "cannot be a tag"));
        using var alone = new ExecutableGraph();
        alone.AddNode("x", new DelegateNode<int>(), "a");
        Refused(() => alone.AddNode("x", new DelegateNode<int>(), "b"), "two nodes called 'x'");
    }

    [Fact]
    public void A_key_finds_one_node()
    {
        using var graph = new TaskGraph();
        TaskNode train = graph.Add("data", () => 0, "train").Node, model = graph.Add("model", () => 0).Node;
        graph.Add("data", () => 0, "val");

        Assert.Same(train, graph["train/data"]);
        Assert.Same(train, graph["x,train/data"]);
        Assert.Same(model, graph["train/model"]);
        Assert.All(new[] { "data", "/data", "train/", "a/b/c", "a,,b/data" }, key => Assert.Throws<FormatException>(() => graph[key]));
        Assert.Throws<KeyNotFoundException>(() => graph["test/data"]);
        Assert.Contains("'train/data', 'val/data'", Assert.Throws<AmbiguousMatchException>(() => graph["*/data"]).Message);
    }
}
