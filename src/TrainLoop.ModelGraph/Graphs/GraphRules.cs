using QuikGraph;

namespace TrainLoop.ModelGraph;

/// <summary>What a graph must satisfy to become a model, and the order in which it then runs. Nothing here recurses.</summary>
internal static class GraphRules
{
    // Searching more inputs than this for each edge into a node would be quadratic.
    private const int MostInputsSearched = 64;

    /// <summary>The positions of a valid graph's nodes, in running order.</summary>
    public static int[] Check(Graph graph)
    {
        int[] order = Order(graph);
        string[] undefined = [.. Enumerable.Range(0, graph.Count).Where(position => graph.NodeAt(position) is null).Select(graph.NameAt)];
        if (undefined.Length > 0)
        {
            throw new InvalidGraphException(
                graph.Name, $"edges name {Names.Quote(undefined)}, which no node defines. Add the nodes or correct the edges.", undefined);
        }

        if (graph.Wiring.HasRivals)
            throw Rivalry(graph, order);
        CheckEdgesCarry(graph);
        CheckInputs(graph, order);
        return order;
    }

    /// <summary>The inputs that no node produces, each with the narrowest type that its consumers ask for.</summary>
    public static Signature FreeInputs(Graph graph, int[] order)
    {
        Dictionary<string, InputParameter> free = [];
        foreach (int position in order)
        {
            ReadOnlySpan<int> sources = graph.Wiring.SourcesOf(position);
            for (int i = 0; i < sources.Length; i++)
            {
                if (sources[i] != Wiring.None)
                    continue;
                Node node = graph.NodeAt(position)!;
                InputParameter input = node.ParameterAt(i);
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
                        graph.Name,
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

    private static void CheckEdgesCarry(Graph graph)
    {
        foreach (SEdge<int> edge in graph.Links)
        {
            ReadOnlySpan<int> sources = graph.Wiring.SourcesOf(edge.Target);
            if (sources.Length <= MostInputsSearched ? sources.Contains(edge.Source) : graph.Carried(edge.Source, edge.Target) is not null)
                continue;
            (string source, string target) = (graph.NameAt(edge.Source), graph.NameAt(edge.Target));
            string reason = graph.GetNode(source).Output is { } output ? $"'{target}' does not take '{output}'" : $"'{source}' has no output";
            throw new InvalidGraphException(
                graph.Name, $"the edge from '{source}' to '{target}' carries nothing, as {reason}. Remove the edge or correct the names.", source, target);
        }
    }

    private static void CheckInputs(Graph graph, int[] order)
    {
        // Each edge carries an input of its own, so equal counts mean that no edge is missing.
        HashSet<(int, int)>? joined = graph.Links.Length == graph.Wiring.ProducedInputCount ? null : graph.JoinedPairs();
        foreach (int consumer in order)
        {
            ReadOnlySpan<int> sources = graph.Wiring.SourcesOf(consumer);
            for (int i = 0; i < sources.Length; i++)
            {
                int producer = sources[i];
                if (producer != Wiring.None && Misfit(graph.NodeAt(producer)!, graph.NodeAt(consumer)!, i, joined?.Contains((producer, consumer)) ?? true) is { } problem)
                    throw new InvalidGraphException(graph.Name, problem, new[] { producer, consumer }.Distinct().Select(graph.NameAt));
            }
        }
    }

    private static string? Misfit(Node producer, Node consumer, int input, bool hasEdge)
    {
        if (producer == consumer)
            return $"'{consumer.Name}' takes its own output '{producer.Output}'. Rename the input or the output.";
        if (!hasEdge)
            return $"'{consumer.Name}' takes '{producer.Output}' from '{producer.Name}', but no edge joins them. Add the edge, or call Connect().";

        (Type given, Type needed) = (producer.ReturnType, consumer.InputTypeAt(input));
        return given == needed || consumer.ParameterAt(input).CanTake(given)
            ? null
            : $"'{producer.Name}' gives '{producer.Output}' as {Names.Of(given)}, but '{consumer.Name}' needs {Names.Of(needed)}. Change one type.";
    }

    private static InvalidGraphException Rivalry(Graph graph, int[] order)
    {
        string output = Names.FirstRepeated([.. order.Select(position => graph.NodeAt(position)!.Output).OfType<string>()])!;
        string[] rivals = [.. order.Where(position => graph.NodeAt(position)!.Output == output).Select(graph.NameAt)];
        return new(graph.Name, $"{Names.Quote(rivals)} have the same output '{output}'. Give each its own.", rivals);
    }

    // First in, first out. QuikGraph's own sorts give other orders.
    private static int[] Order(Graph graph)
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

        int[] order = new int[graph.Count];
        int queued = 0;
        for (int position = 0; position < graph.Count; position++)
        {
            if (waitingFor[position] == 0)
                order[queued++] = position;
        }

        for (int done = 0; done < queued; done++)
        {
            for (int edge = firstEdge[order[done]]; edge >= 0; edge = nextEdge[edge])
            {
                if (--waitingFor[edges[edge].Target] == 0)
                    order[queued++] = edges[edge].Target;
            }
        }

        if (queued == graph.Count)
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
