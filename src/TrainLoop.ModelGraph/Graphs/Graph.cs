using System.Runtime.InteropServices;
using QuikGraph;

namespace TrainLoop.ModelGraph;

/// <summary>A mutable directed graph of nodes. Values travel by name; edges fix the order. Not thread-safe.</summary>
public sealed class Graph
{
    // In order of first mention; null while a node is only named in an edge. Edges hold positions in it.
    private OrderedDictionary<string, Node?> _nodes = [];
    private List<SEdge<int>> _edges = [];

    // A clone shares the collections until it or its original changes.
    private bool _shared;

    // Each is derived from the two above when it is first needed.
    private HashSet<(int Source, int Target)>? _joined;
    private Wiring? _wiring;
    private BidirectionalGraph<int, SEdge<int>>? _structure;

    /// <summary>An empty graph.</summary>
    public Graph(string name) => Name = name;

    /// <summary>The name shown in descriptions and errors.</summary>
    public string Name
    {
        get;
        set
        {
            ArgumentException.ThrowIfNullOrWhiteSpace(value, nameof(Name));
            field = value;
        }
    }

    /// <summary>A copy of all node names in order of first mention, with those only named in an edge.</summary>
    public IReadOnlyList<string> NodeNames => [.. _nodes.Keys];

    /// <summary>A copy of the list of defined nodes, in order of first mention.</summary>
    public IReadOnlyList<Node> Nodes => [.. _nodes.Values.OfType<Node>()];

    /// <summary>A copy of the edges, source by source.</summary>
    public IReadOnlyList<GraphEdge> Edges =>
        [.. EdgesBySource().Select(edge => new GraphEdge(NameAt(edge.Source), NameAt(edge.Target), Carried(edge.Source, edge.Target)))];

    /// <summary>The edges, with targets that have the same sources merged.</summary>
    public IReadOnlyList<GroupedEdge> GroupedEdges =>
    [
        .. _nodes.Keys.Where(name => Predecessors(name).Any())
            .GroupBy(name => Predecessors(name).ToHashSet(), HashSet<string>.CreateSetComparer())
            .Select(targets => new GroupedEdge([.. targets.Key.OrderBy(_nodes.IndexOf)], [.. targets])),
    ];

    internal int Count => _nodes.Count;

    /// <summary>The edges in the order in which they were added.</summary>
    internal ReadOnlySpan<SEdge<int>> Links => CollectionsMarshal.AsSpan(_edges);

    internal Wiring Wiring => _wiring ??= new(this);

    // Built when a walk first needs it: it takes four objects per node, and building and running a model needs none.
    private BidirectionalGraph<int, SEdge<int>> Structure => _structure ??= BuildStructure();

    /// <summary>Adds a node. It replaces a node of the same name, whose edges stay.</summary>
    public void AddNode(Node node)
    {
        ArgumentNullException.ThrowIfNull(node);
        Put(node.Name, node);
    }

    /// <summary>Adds each node as <see cref="AddNode"/> does.</summary>
    public void AddNodes(params IEnumerable<Node> nodes)
    {
        var added = Names.Freeze(nodes);
        BeginChange();
        _nodes.EnsureCapacity(_nodes.Count + added.Count);
        foreach (Node node in added)
            AddNode(node);
    }

    /// <summary>Adds an edge, unless it exists. Its nodes may be defined later.</summary>
    public void AddEdge(string source, string target)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(source);
        ArgumentException.ThrowIfNullOrWhiteSpace(target);
        BeginChange();
        _nodes.TryAdd(source, null, out int from);
        _nodes.TryAdd(target, null, out int to);
        if ((_joined ??= JoinedPairs()).Add((from, to)))
            _edges.Add(new(from, to));
    }

    /// <summary>Adds each edge as <see cref="AddEdge"/> does.</summary>
    public void AddEdges(params IEnumerable<(string Source, string Target)> edges)
    {
        foreach ((string source, string target) in Names.Freeze(edges))
            AddEdge(source, target);
    }

    /// <summary>Joins each source to each target. Either side is one name or a list.</summary>
    public void AddGroupedEdge(EdgeSide sources, EdgeSide targets) => AddGroupedEdges(new GroupedEdge(sources, targets));

    /// <summary>Adds each group as <see cref="AddGroupedEdge"/> does.</summary>
    public void AddGroupedEdges(params IEnumerable<GroupedEdge> edges) =>
        AddEdges(from edge in Names.Freeze(edges) from source in edge.Sources from target in edge.Targets select (source, target));

    /// <summary>Adds an edge from each node to every other node that takes its output.</summary>
    public void Connect()
    {
        BeginChange();
        Wiring wiring = Wiring;

        // The implied edges differ from each other, so only earlier ones can repeat them.
        _joined = _edges.Count == 0 ? null : _joined ?? JoinedPairs();
        _edges.EnsureCapacity(wiring.ProducedInputCount);
        for (int target = 0; target < Count; target++)
        {
            foreach (int producer in wiring.SourcesOf(target))
            {
                for (int source = producer; source != Wiring.None; source = wiring.RivalOf(source))
                {
                    if (source != target && _joined?.Add((source, target)) != false)
                        _edges.Add(new(source, target));
                }
            }
        }
    }

    /// <summary>The node of this name.</summary>
    /// <exception cref="UnknownNameException">No such node is defined.</exception>
    public Node GetNode(string name) => Find(name) ?? throw Unknown("node", name, Nodes.Select(node => node.Name));

    /// <summary>A copy with its own structure. The nodes, being immutable, are shared.</summary>
    public Graph Clone()
    {
        _shared = true;
        return (Graph)MemberwiseClone();
    }

    /// <summary>A copy in which one node is what <paramref name="change"/> makes of it. Its edges stay, also under a new name.</summary>
    public Graph WithNode(string name, Func<Node, Node> change)
    {
        ArgumentNullException.ThrowIfNull(change);
        return Replace([name], change(GetNode(name)));
    }

    /// <summary>An independent copy of part of the graph, with the edges inside that part.</summary>
    /// <param name="nodes">Takes these nodes.</param>
    /// <param name="inputs">Takes every consumer of these variables, with its descendants.</param>
    /// <param name="outputs">Takes the producers of these variables, with their ancestors.</param>
    public Graph Subgraph(IEnumerable<string>? nodes = null, IEnumerable<string>? inputs = null, IEnumerable<string>? outputs = null)
    {
        HashSet<string> taken =
        [
            .. Names.Freeze(nodes).Select(Require),
            .. Reach(inputs, "input", node => node.Inputs, Successors),
            .. Reach(outputs, "output", node => node.Output is null ? [] : [node.Output], Predecessors),
        ];
        return Copy(name => taken.Contains(name) ? name : null);
    }

    /// <summary>A new graph in which <paramref name="node"/> stands for the subgraph and takes over the edges into and out of it.</summary>
    public Graph ReplaceSubgraph(Graph subgraph, Node node)
    {
        ArgumentNullException.ThrowIfNull(subgraph);
        if (subgraph._nodes.Count == 0)
            throw new ArgumentException("The subgraph is empty, so there is nothing to replace.", nameof(subgraph));
        return Replace([.. subgraph._nodes.Keys.Select(Require)], node);
    }

    /// <summary>The drawing in the DOT language; <see cref="DrawStyle.Plain"/> by default.</summary>
    public string ToDot(DrawStyle? style = null) => DotWriter.Write(this, ToString(), style ?? DrawStyle.Plain);

    /// <summary>Writes the drawing as .dot or .gv, or with Graphviz as .svg, .png or .pdf.</summary>
    /// <exception cref="GraphvizException">The format needs Graphviz, which is missing or failed.</exception>
    public void Export(string path, DrawStyle? style = null) => Graphviz.Export(ToDot(style), path);

    /// <summary>The name, with the numbers of nodes and edges.</summary>
    public override string ToString() => $"{Name} (nodes: {_nodes.Count}, edges: {_edges.Count})";

    internal Node? Find(string name) => _nodes.GetValueOrDefault(name);

    internal Node? NodeAt(int position) => _nodes.GetAt(position).Value;

    internal string NameAt(int position) => _nodes.GetAt(position).Key;

    internal int PositionOf(string name) => _nodes.IndexOf(name);

    internal HashSet<(int Source, int Target)> JoinedPairs() => [.. _edges.Select(edge => (edge.Source, edge.Target))];

    internal IEnumerable<string> Successors(string name) => Structure.OutEdges(PositionOf(name)).Select(edge => NameAt(edge.Target));

    internal IEnumerable<string> Predecessors(string name) => Structure.InEdges(PositionOf(name)).Select(edge => NameAt(edge.Source));

    internal string? Carried(int source, int target) =>
        NodeAt(source)?.Output is { } output && NodeAt(target)?.Signature.Has(output) == true ? output : null;

    private IEnumerable<SEdge<int>> EdgesBySource() => _edges.OrderBy(edge => edge.Source);

    private BidirectionalGraph<int, SEdge<int>> BuildStructure()
    {
        // The edges are distinct already. QuikGraph's own check scans the source's edges, which is quadratic around a hub.
        var structure = new BidirectionalGraph<int, SEdge<int>>(allowParallelEdges: true, Count, edgeCapacity: 1);
        structure.AddVertexRange(Enumerable.Range(0, Count));
        structure.AddEdgeRange(_edges);
        return structure;
    }

    private void BeginChange()
    {
        if (_shared)
            (_nodes, _edges, _joined, _shared) = (new(_nodes), [.. _edges], null, false);
        (_wiring, _structure) = (null, null);
    }

    private void Put(string name, Node? node)
    {
        BeginChange();
        _nodes[name] = node;
    }

    private string Require(string name) => _nodes.ContainsKey(name) ? name : throw Unknown("node", name, _nodes.Keys);

    private UnknownNameException Unknown(string kind, string name, IEnumerable<string> known) => new($"Graph '{Name}'", kind, name, known);

    private HashSet<string> Reach(IEnumerable<string>? variables, string kind, Func<Node, IEnumerable<string>> mentions, Func<string, IEnumerable<string>> next)
    {
        HashSet<string> reached = [];
        if (variables is null)
            return reached;

        ILookup<string, string> starts = Nodes.SelectMany(mentions, (node, variable) => (variable, node.Name)).ToLookup(pair => pair.variable, pair => pair.Name);
        var open = new Stack<string>(Names.Freeze(variables).SelectMany(variable =>
            starts.Contains(variable) ? starts[variable] : throw Unknown(kind, variable, starts.Select(group => group.Key))));
        while (open.TryPop(out string? name))
        {
            foreach (string neighbour in reached.Add(name) ? next(name) : [])
                open.Push(neighbour);
        }

        return reached;
    }

    private Graph Replace(HashSet<string> replaced, Node node)
    {
        ArgumentNullException.ThrowIfNull(node);
        if (_nodes.ContainsKey(node.Name) && !replaced.Contains(node.Name))
            throw new ArgumentException($"Graph '{Name}' keeps another node called '{node.Name}'. Give the new node a different name.", nameof(node));
        Graph copy = Copy(name => replaced.Contains(name) ? node.Name : name);
        copy.AddNode(node);
        return copy;
    }

    /// <summary>Copies each node under the name that <paramref name="rename"/> gives, or drops it for null.</summary>
    private Graph Copy(Func<string, string?> rename)
    {
        var copy = new Graph(Name);
        foreach ((string name, Node? node) in _nodes)
        {
            if (rename(name) is { } kept)
                copy.Put(kept, node);
        }

        foreach (SEdge<int> edge in EdgesBySource())
        {
            // An edge between two merged nodes vanishes; a self-loop stays, so that validation still finds it.
            if (rename(NameAt(edge.Source)) is { } source && rename(NameAt(edge.Target)) is { } target && (source != target || edge.Source == edge.Target))
                copy.AddEdge(source, target);
        }

        return copy;
    }
}
