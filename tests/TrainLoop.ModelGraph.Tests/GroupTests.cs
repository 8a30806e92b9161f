namespace TrainLoop.ModelGraph.Tests;

public class GroupTests
{
    private static readonly ModelGroup Group = new(
        "pool",
        [new Node("add", () => 0.0, output: "sum_xy"), .. Example().Nodes],
        [
            new ModelRecipe("full", Example().GroupedEdges),
            new ModelRecipe("part", [new("add", "log")], new() { Handler = new MemHandler(), Doc = "Own." }),
            new ModelRecipe("lone", [], loneNodes: ["add"]),
        ],
        new() { Handler = new BasicHandler(), Defaults = Named(("y", 3)) },
        "Sums and logarithms.");

    [Fact]
    public void Recipes_override_the_groups_defaults_and_the_later_namesake_wins()
    {
        Model full = Group.Models["full"], part = Group.Models["part"];

        Assert.Equal((30.0, 3.0, 8.0), (full.Invoke(2, 5), part.Invoke(2, 5), Group.Models["lone"].Invoke(5)));
        Assert.IsType<BasicHandler>(full.Handler);
        Assert.IsType<MemHandler>(part.Handler);
        Assert.Equal(("full_graph", "pool", "Own."), (full.Graph.Name, full.Loop("x").Group, part.Doc));
        Assert.Contains("group: pool\ngraph: full_graph", full.Describe());
    }

    [Fact]
    public void With_rebuilds_every_model_in_a_new_group()
    {
        ModelGroup changed = Group.With(name: "other", nodes: [.. Group.Nodes.Values, new Node("add", (double x, double y) => x - y, output: "sum_xy")]);

        Assert.Equal((2.0, "other"), (changed.Models["lone"].Invoke(5), changed.Models["part"].Group));
        Assert.Equal(8.0, Group.Models["lone"].Invoke(5));
    }

    [Fact]
    public void A_missing_node_or_a_repeated_recipe_is_an_error()
    {
        Fails<UnknownNameException>(() => Group.With(recipes: [new("bad", [new("add", "ghost")])]), "'bad'", "'pool'", "'ghost'");
        Fails<ArgumentException>(() => Group.With(recipes: [Group.Recipes[0], Group.Recipes[0]]), "'full'");
    }

    [Fact]
    public void The_description_lists_models_nodes_and_defaults() => Assert.Equal(
        """
        pool
        models: full, part, lone
        nodes: add, log, combine
        defaults:
        - handler: BasicHandler
        - defaults: [y: 3]

        Sums and logarithms.
        """, Group.ToString());
}
