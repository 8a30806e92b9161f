namespace TrainLoop.ModelGraph.Tests;

public class DescriptionTests
{
    [Fact]
    public void Empty_parts_vanish()
    {
        Assert.Equal("m(log_base, x, y)\nreturns: result\ngraph: example_graph\nhandler: MemHandler", new Model("m", Example()).ToString());
        Assert.Equal("m()\nreturns: None\ngraph: g\nhandler: MemHandler", new Model("m", new Graph("g")).Describe());
    }

    [Fact]
    public void Long_options_and_modifiers_are_cut_and_the_doc_wraps_at_80_columns()
    {
        using var culture = new CultureScope("de-DE");
        var model = new Model(
            "m", Diamond(), new H5Handler(new string('p', 90), "run"), [Modifiers.LoopInput("a"), Modifiers.PrintOutput("{k}" + new string('x', 90))],
            defaults: Named(("f", 0.5)), doc: string.Join(' ', Enumerable.Repeat("wordiness", 9)));

        Assert.Equal(
            $$"""
            m(a_loop, b, d, f=0.5)
            returns: (k, m)
            return units:
            - k: m^2
            graph: diamond
            handler: H5Handler
            handler options:
            - path: {{new string('p', 68)}} ...
            - groupName: run
            modifiers:
            - LoopInput(a)
            - PrintOutput("{k}{{new string('x', 58)}} ...

            wordiness wordiness wordiness wordiness wordiness wordiness wordiness wordiness
            wordiness
            """, model.Describe());
    }

    [Fact]
    public void Users_choose_fields_order_formatters_width_and_what_is_cut()
    {
        var model = new Model("m", Example(), doc: "one two three four five", metadata: Named(("run", 7), ("note", "abcdefghijklmnopqrstuvwxyz")));
        MetadataFormatter formatter = MetadataFormatter.ForModels with
        {
            Fields = ["run", "absent", "handler", MetadataFormatter.BlankLine, "note", "doc"],
            Formatters = MetadataFormatter.ForModels.Formatters.SetItem("handler", value => $"<{value}>"),
            Shortened = ["doc"],
            Width = 18,
        };

        Assert.Equal("run: 7\n<MemHandler>\n\nnote:\nabcdefghijklmnopqr\nstuvwxyz\none two three ...", model.Describe(formatter));
        Fails<ArgumentOutOfRangeException>(() => formatter with { Width = 3 }, "Width");
    }
}
