using QuikGraph;
using QuikGraph.Algorithms.Search;

namespace TrainLoop.TaskGraph;

// No edges are declared: they are what the nodes asked of each other in the latest iteration.
public sealed partial class ExecutableGraph
{
    /// <summary>Who asked for whose output in the latest iteration, each pair once and in the order of asking.</summary>
    public IReadOnlyList<(string Asker, string Asked)> Dependencies => [.. Outputs.Requests];

    /// <summary>A node, then those that it asked for, then those that they asked for; each once.</summary>
    /// <param name="name">Where to start.</param>
    /// <param name="filter">Chooses among the results, and does not stop the search.</param>
    public IReadOnlyList<TaskNode> FindAncestors(string name, Func<TaskNode, bool>? filter = null)
    {
        var asks = new AdjacencyGraph<string, SEdge<string>>();
        asks.AddVertex(this[name].Name);
        asks.AddVerticesAndEdgeRange(Outputs.Requests.Select(request => new SEdge<string>(request.Asker, request.Asked)));
        List<TaskNode> found = [];
        var search = new BreadthFirstSearchAlgorithm<string, SEdge<string>>(asks);
        search.DiscoverVertex += ancestor => found.Add(this[ancestor]);
        search.Compute(name);
        return found.FindAll(node => filter?.Invoke(node) != false);
    }

    /// <summary>The nodes and their <see cref="Dependencies"/> in Graphviz's language. Arrows point the way that outputs travel.</summary>
    public string ToDot()
    {
        IEnumerable<string> nodes = Nodes.Select(node => $"{Quote(node.Name)} [shape={ShapeOf(node)}]"), edges = Outputs.Requests.Select(request => $"{Quote(request.Asked)} -> {Quote(request.Asker)}");
        return $"digraph {Quote(Query.Text)} {{\n{string.Concat(nodes.Concat(edges).Select(statement => $"  {statement};\n"))}}}\n";

        static string Quote(string text) => $"\"{text.Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("&", "&amp;")}\"";

        static string ShapeOf(TaskNode node) => node switch
        {
            IDataNode => "cylinder",
            IModuleNode => "box3d",
            LossNode => "ellipse",
            IMetricNode => "note",
            _ => "box",
        };
    }
}
