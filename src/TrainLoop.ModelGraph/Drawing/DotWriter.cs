using System.Text;

namespace TrainLoop.ModelGraph;

/// <summary>Writes a graph in the DOT language. Every name and value is quoted, so users' text stays text.</summary>
internal static class DotWriter
{
    public static string Write(Graph graph, string title, DrawStyle style)
    {
        List<string> statements =
        [
            $"graph [label={Label(title + "\n ")}]",
            $"graph {Attributes(style.GraphAttributes)}",
            $"node {Attributes(style.NodeAttributes)}",
            $"edge {Attributes(style.EdgeAttributes)}",
            .. graph.NodeNames.Select(name => $"{Quote(name)} [label={Label(graph.Find(name) is { } node ? style.NodeLabel(node) : name)}]"),

            // Graphviz cannot place an ordinary label on a right-angled edge.
            .. graph.Edges.Select(edge => $"{Quote(edge.Source)} -> {Quote(edge.Target)}{(style.EdgeLabel(edge) is { } text ? $" [xlabel={Quote($" {text} ")}]" : "")}"),
        ];
        return $"digraph {Quote(graph.Name)} {{\n{string.Concat(statements.Select(statement => $"  {statement};\n"))}}}\n";
    }

    private static string Attributes(IEnumerable<KeyValuePair<string, string>> attributes) =>
        $"[{string.Join(", ", attributes.OrderBy(entry => entry.Key, StringComparer.Ordinal).Select(entry => $"{Key(entry.Key)}={Quote(entry.Value)}"))}]";

    private static string Key(string name) => name.Length > 0 && name.All(char.IsAsciiLetter) ? name : Quote(name);

    /// <summary>In DOT, <c>\l</c> ends a left-aligned line.</summary>
    private static string Label(string text) => Quote(text.ReplaceLineEndings("\n") + "\n", lineBreak: @"\l");

    private static string Quote(string text, string lineBreak = @"\n")
    {
        var quoted = new StringBuilder("\"");
        foreach (char character in text)
        {
            quoted.Append(character switch
            {
                '"' or '\\' => $"\\{character}",
                '&' => "&amp;", // Graphviz decodes entities in plain labels too
                '\n' => lineBreak,
                < ' ' and not '\t' => $"{(char)('\u2400' + character)}", // the control pictures: raw controls make an SVG unreadable
                _ => $"{character}",
            });
        }

        return quoted.Append('"').ToString();
    }
}
