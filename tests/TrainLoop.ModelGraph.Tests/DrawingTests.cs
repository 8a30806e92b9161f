using System.Xml;
using System.Xml.Linq;

namespace TrainLoop.ModelGraph.Tests;

public sealed class DrawingTests : IDisposable
{
    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Each_style_shows_more_than_the_one_before()
    {
        Graph graph = Example().WithNode("add", node => node.With(doc: "Adds."));
        string plain = graph.ToDot(), brief = graph.ToDot(DrawStyle.Short), verbose = new Model("m", graph).ToDot();

        Assert.Contains("""  "add" [label="add\l"];""", plain);
        Assert.Contains("""  "add" -> "log";""", plain);
        Assert.Contains("""  "add" [label="add\l\llambda(x, y)\lreturn: sum_xy\l"];""", brief);
        Assert.Contains("""  "add" -> "log" [xlabel=" sum_xy "];""", brief);
        Assert.Contains("""  "add" [label="add\l\llambda(x, y)\lreturn: sum_xy\lkind: lambda\l\lAdds.\l"];""", verbose);
        Assert.Contains("""label="m(log_base, x, y)\lreturns: result\l""", verbose);
        Assert.All(["shape=\"box\"", "splines=\"ortho\"", "labelloc=\"t\"", "labeljust=\"l\""], attribute => Assert.Contains(attribute, plain));
    }

    [Fact]
    public void Labels_and_attributes_can_be_replaced_and_undefined_nodes_show_their_name()
    {
        Graph graph = Example();
        graph.AddEdge("combine", "later");
        DrawStyle style = DrawStyle.Verbose with
        {
            NodeLabel = node => $"<{node.Output}>",
            EdgeLabel = edge => edge.Variable?.ToUpperInvariant(),
            GraphAttributes = DrawStyle.Verbose.GraphAttributes.SetItem("label", "Own title"),
        };

        Assert.Equal(["<log_xy>", "<result>", "<sum_xy>", "LOG_XY", "Own title", "SUM_XY", "SUM_XY", "later"], RenderedText(graph, style).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void Users_text_stays_text_when_Graphviz_renders_it()
    {
        string[] names = ["say \"hi\"", @"ends in \", @"\N \l \G", "a\"]; x -> y [label=\"", "&lt; & <b>µ</b>", "node", "two\nlines", "nul\0bell\a"];
        var graph = new Graph("g\"{");
        graph.AddEdges(names.Zip(names.Skip(1)));

        string[] expected = ["g\"{ (nodes: 8, edges: 7)", .. names[..6], "two", "lines", "nul␀bell␇"];
        Assert.Equal(expected, RenderedText(graph, DrawStyle.Plain));
    }

    [Theory]
    [InlineData("-o graph.PNG", "PNG")]
    [InlineData("graph.pdf", "%PDF")]
    [InlineData("graph.svg", "<?xml")]
    [InlineData("graph.gv", "digraph")]
    public void The_extension_picks_the_format(string file, string start)
    {
        Outside.Program("dot", "graphviz");
        new Model("m", Diamond()).Loop("d").Export(_folder.PathOf(file));

        Assert.Contains(start, File.ReadAllText(_folder.PathOf(file))[..8], StringComparison.Ordinal);
    }

    [Fact]
    public void A_failed_export_leaves_the_old_file()
    {
        Outside.Program("dot", "graphviz");
        string path = _folder.PathOf("graph.svg");
        File.WriteAllText(path, "old");

        Fails<GraphvizException>(() => Example().Export(path, DrawStyle.Plain with { GraphAttributes = DrawStyle.Plain.GraphAttributes.Add("layout", "none") }), "none");
        Fails<ArgumentException>(() => Example().Export(_folder.PathOf("graph.bmp")), ".svg");
        Assert.Equal("old", File.ReadAllText(path));
    }

    private string[] RenderedText(Graph graph, DrawStyle style)
    {
        Outside.Program("dot", "graphviz");
        graph.Export(_folder.PathOf("graph.svg"), style);
        using var reader = XmlReader.Create(_folder.PathOf("graph.svg"), new XmlReaderSettings { DtdProcessing = DtdProcessing.Ignore });
        return [.. XDocument.Load(reader).Descendants(Svg + "text").Select(text => text.Value.Trim()).Where(text => text.Length > 0)];
    }
}
