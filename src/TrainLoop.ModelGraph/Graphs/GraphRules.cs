using QuikGraph;

namespace TrainLoop.ModelGraph;

/// <summary>What a graph must satisfy to become a model, and the order in which it then runs. Nothing here recurses.</summary>
internal static class GraphRules
{
    /// <summary>The nodes of a valid graph in running order, and for each output the position of its producer in the graph.</summary>
    public static (Node[] Order, Dictionary<string, int> Producers) Check(Graph graph)
    {
        List<int> order = Order(graph);
        string[] undefined = [.. Enumerable.Range(0, graph.Count).Where(position => graph.NodeAt(position) is null).Select(graph.NameAt)];
        if (undefined.Length > 0)
        {
            throw new InvalidGraphException(
                graph.Name, $"edges name {Names.Quote(undefined)}, which no node defines. Add the nodes or correct the edges.", undefined);
        }

        Dictionary<string, int> producers = Producers(graph, order);
        foreach (SEdge<int> edge in graph.Links)
        {
            if (graph.Carried(edge.Source, edge.Target) is not null)
                continue;
            (string source, string target) = (graph.NameAt(edge.Source), graph.NameAt(edge.Target));
            string reason = graph.GetNode(source).Output is { } output ? $"'{target}' does not take '{output}'" : $"'{source}' has no output";
            throw new InvalidGraphException(
                graph.Name, $"the edge from '{source}' to '{target}' carries nothing, as {reason}. Remove the edge or correct the names.", source, target);
        }

        foreach (int consumer in order)
        {
            foreach (InputParameter input in graph.NodeAt(consumer)!.Signature.Span)
            {
                if (producers.TryGetValue(input.Name, out int producer) && Misfit(graph, producer, consumer, input) is { } problem)
                    throw new InvalidGraphException(graph.Name, problem, new[] { producer, consumer }.Distinct().Select(graph.NameAt));
            }
        }

        return (order.Select(position => graph.NodeAt(position)!).ToArray(), producers);
    }

    /// <summary>The inputs that no node produces, each with the narrowest type that its consumers ask for.</summary>
    public static Signature FreeInputs(string graphName, Node[] nodes, Dictionary<string, int> producers)
    {
        Dictionary<string, InputParameter> free = [];
        foreach (Node node in nodes)
        {
            foreach (InputParameter input in node.Signature.Span)
            {
                if (producers.ContainsKey(input.Name))
                    continue;
                if (!free.TryGetValue(input.Name, out InputParameter? known) || (known.Type != input.Type && known.AlwaysTakes(input.Type)))
                {
                    free[input.Name] = new(input.Name, input.Type) { NodeName = node.Name, Also = known?.Also };
                }
                else if (!input.AlwaysTakes(known.Type) && !CouldBeBoth(known.Type, input.Type) && known.AlwaysTakes(typeof(int)) && input.AlwaysTakes(typeof(int)))
                {
                    // An int is the one value that is converted, and so can serve as a double and as an int? alike.
                    free[input.Name] = new(input.Name, typeof(int)) { NodeName = node.Name, Also = known.Also };
                }
                else if (!input.AlwaysTakes(known.Type) && !CouldBeBoth(known.Type, input.Type))
                {
                    throw new InvalidGraphException(
                        graphName,
                        $"'{known.NodeName}' takes '{input.Name}' as {Names.Of(known.Type)} and '{node.Name}' as {Names.Of(input.Type)}; " +
                        "no value is both. Rename one input.",
                        known.NodeName!, node.Name);
                }
                else if (!input.AlwaysTakes(known.Type) && !Asks(known.Also, input.Type))
                {
                    free[input.Name] = new(input.Name, known.Type)
                    {
                        NodeName = known.NodeName,
                        Also = new(input.Name, input.Type) { NodeName = node.Name, Also = known.Also },
                    };
                }
            }
        }

        return Signature.Sorted(free.Values);
    }

    private static bool Asks(InputParameter? further, Type type) => further is not null && (further.Type == type || Asks(further.Also, type));

    private static bool CouldBeBoth(Type a, Type b) => (a.IsInterface && !b.IsSealed) || (b.IsInterface && !a.IsSealed);

    private static string? Misfit(Graph graph, int source, int target, InputParameter input)
    {
        (Node producer, Node consumer) = (graph.NodeAt(source)!, graph.NodeAt(target)!);
        if (producer == consumer)
            return $"'{consumer.Name}' takes its own output '{input.Name}'. Rename the input or the output.";
        if (!graph.HasEdge(source, target))
            return $"'{consumer.Name}' takes '{input.Name}' from '{producer.Name}', but no edge joins them. Add the edge, or call Connect().";

        Type given = producer.Callable.ReturnType;
        return input.CanTake(given)
            ? null
            : $"'{producer.Name}' gives '{input.Name}' as {Names.Of(given)}, but '{consumer.Name}' needs {Names.Of(input.Type)}. Change one type.";
    }

    private static Dictionary<string, int> Producers(Graph graph, List<int> order)
    {
        Dictionary<string, int> producers = new(order.Count);
        foreach (int position in order)
        {
            if (graph.NodeAt(position)!.Output is { } output && !producers.TryAdd(output, position))
                throw Rivalry(output);
        }

        return producers;

        InvalidGraphException Rivalry(string output)
        {
            string[] rivals = [.. order.Where(other => graph.NodeAt(other)!.Output == output).Select(graph.NameAt)];
            return new(graph.Name, $"{Names.Quote(rivals)} have the same output '{output}'. Give each its own.", rivals);
        }
    }

    // First in, first out. QuikGraph's own sorts give other orders.
    private static List<int> Order(Graph graph)
    {
        // Each node's outgoing edges form a linked list, in the order in which they were added, that ends in -1.
        ReadOnlySpan<SEdge<int>> edges = graph.Links;
        int[] waitingFor = new int[graph.Count], firstEdge = new int[graph.Count], nextEdge = new int[edges.Length];
        Array.Fill(firstEdge, -1);
        for (int edge = edges.Length - 1; edge >= 0; edge--)
        {
            waitingFor[edges[edge].Target]++;
            (nextEdge[edge], firstEdge[edges[edge].Source]) = (firstEdge[edges[edge].Source], edge);
        }

        List<int> order = new(graph.Count);
        order.AddRange(Enumerable.Range(0, graph.Count).Where(position => waitingFor[position] == 0));
        for (int done = 0; done < order.Count; done++)
        {
            for (int edge = firstEdge[order[done]]; edge >= 0; edge = nextEdge[edge])
            {
                if (--waitingFor[edges[edge].Target] == 0)
                    order.Add(edges[edge].Target);
            }
        }

        if (order.Count == graph.Count)
            return order;

        List<string> cycle = Cycle(graph, name => waitingFor[graph.PositionOf(name)] > 0);
        throw new InvalidGraphException(graph.Name, $"it has the cycle {Names.Quote(cycle.Append(cycle[0]), " -> ")}. Remove one of these edges.", cycle);
    }

    // Every stuck node waits for a stuck node, so walking backwards must come round.
    private static List<string> Cycle(Graph graph, Func<string, bool> isStuck)
    {
        List<string> walk = [];
        HashSet<string> seen = [];
        string name = graph.NodeNames.First(isStuck);
        for (; seen.Add(name); name = graph.Predecessors(name).First(isStuck))
            walk.Add(name);
        return [name, .. walk.Skip(walk.IndexOf(name) + 1).Reverse()];
    }
}
