namespace TrainLoop.ModelGraph;

/// <summary>What a graph must satisfy to become a model, and the order in which it then runs. Nothing here recurses.</summary>
internal static class GraphRules
{
    /// <summary>The nodes of a valid graph, in running order.</summary>
    public static Node[] CheckedOrder(Graph graph)
    {
        Node[] order = [.. Order(graph).Select(graph.Find).OfType<Node>()];
        string[] undefined = [.. graph.NodeNames.Where(name => graph.Find(name) is null)];
        if (undefined.Length > 0)
        {
            throw new InvalidGraphException(
                graph.Name, $"edges name {Names.Quote(undefined)}, which no node defines. Add the nodes or correct the edges.", undefined);
        }

        Dictionary<string, Node> producers = Producers(graph, order);
        foreach (var edge in graph.Pairs().Where(edge => graph.Carried(edge.Source, edge.Target) is null))
        {
            string reason = graph.GetNode(edge.Source).Output is { } output ? $"'{edge.Target}' does not take '{output}'" : $"'{edge.Source}' has no output";
            throw new InvalidGraphException(
                graph.Name, $"the edge from '{edge.Source}' to '{edge.Target}' carries nothing, as {reason}. Remove the edge or correct the names.",
                edge.Source, edge.Target);
        }

        foreach (Node node in order)
        {
            foreach (InputParameter input in node.Signature)
            {
                if (producers.TryGetValue(input.Name, out Node? producer) && Misfit(graph, producer, node, input) is { } problem)
                    throw new InvalidGraphException(graph.Name, problem, new[] { producer.Name, node.Name }.Distinct());
            }
        }

        return order;
    }

    /// <summary>The inputs that no node produces, each with the narrowest type that its consumers ask for.</summary>
    public static Signature FreeInputs(string graphName, IReadOnlyList<Node> nodes)
    {
        HashSet<string?> outputs = [.. nodes.Select(node => node.Output)];
        Dictionary<string, InputParameter> free = [];
        foreach (Node node in nodes)
        {
            foreach (InputParameter input in node.Signature.Where(input => !outputs.Contains(input.Name)))
            {
                if (!free.TryGetValue(input.Name, out InputParameter? known) || (known.Type != input.Type && known.AlwaysTakes(input.Type)))
                {
                    free[input.Name] = new(input.Name, input.Type) { NodeName = node.Name };
                }
                else if (!input.AlwaysTakes(known.Type) && !CouldBeBoth(known.Type, input.Type))
                {
                    throw new InvalidGraphException(
                        graphName,
                        $"'{known.NodeName}' takes '{input.Name}' as {Names.Of(known.Type)} and '{node.Name}' as {Names.Of(input.Type)}; " +
                        "no value is both. Rename one input.",
                        known.NodeName!, node.Name);
                }
            }
        }

        return Signature.Sorted(free.Values);
    }

    private static bool CouldBeBoth(Type a, Type b) => (a.IsInterface && !b.IsSealed) || (b.IsInterface && !a.IsSealed);

    private static string? Misfit(Graph graph, Node producer, Node consumer, InputParameter input)
    {
        if (producer == consumer)
            return $"'{consumer.Name}' takes its own output '{input.Name}'. Rename the input or the output.";
        if (!graph.HasEdge(producer.Name, consumer.Name))
            return $"'{consumer.Name}' takes '{input.Name}' from '{producer.Name}', but no edge joins them. Add the edge, or call Connect().";

        Type given = producer.Callable.ReturnType;
        return input.CanTake(given)
            ? null
            : $"'{producer.Name}' gives '{input.Name}' as {Names.Of(given)}, but '{consumer.Name}' needs {Names.Of(input.Type)}. Change one type.";
    }

    private static Dictionary<string, Node> Producers(Graph graph, Node[] nodes)
    {
        Dictionary<string, Node> producers = new(nodes.Length);
        foreach (Node node in nodes)
        {
            if (node.Output is { } output && !producers.TryAdd(output, node))
            {
                string[] rivals = [.. nodes.Where(other => other.Output == output).Select(other => other.Name)];
                throw new InvalidGraphException(graph.Name, $"{Names.Quote(rivals)} have the same output '{output}'. Give each its own.", rivals);
            }
        }

        return producers;
    }

    // First in, first out. QuikGraph's own sorts give other orders.
    private static List<string> Order(Graph graph)
    {
        IReadOnlyList<string> names = graph.NodeNames;
        int[] waitingFor = [.. names.Select(name => graph.Predecessors(name).Count())];
        List<string> order = [.. names.Where((_, i) => waitingFor[i] == 0)];
        for (int done = 0; done < order.Count; done++)
            order.AddRange(graph.Successors(order[done]).Where(next => --waitingFor[graph.PositionOf(next)] == 0));
        if (order.Count == names.Count)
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
