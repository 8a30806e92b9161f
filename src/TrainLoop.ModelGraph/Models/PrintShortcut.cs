namespace TrainLoop.ModelGraph;

/// <summary>Attaches each print format to the node where its variable first appears.</summary>
internal static class PrintShortcut
{
    public static Graph Apply(ExecutionPlan plan, IReadOnlyList<string> formats, TextWriter? writer, string? end)
    {
        (string Format, string Variable)[] prints = [.. formats.Select(format => (format, new PrintFormat(format).OnlyVariable()))];
        if (prints.Select(print => print.Variable).Except(plan.Variables).FirstOrDefault() is { } unknown)
            throw new UnknownNameException($"Model '{plan.ModelName}'", "variable", unknown, plan.Variables);

        // The outermost modifier prints its inputs first and its output last; this keeps the formats in order.
        Graph graph = plan.Graph.Clone();
        foreach ((string format, string input) in prints.Where(print => plan.Inputs.Has(print.Variable)).Reverse())
            Wrap(graph.Nodes.First(node => node.Signature.Has(input)), Modifiers.PrintInputs(format, writer, end));
        foreach ((string format, string output) in prints.Where(print => !plan.Inputs.Has(print.Variable)))
            Wrap(graph.GetNode(plan.ProducerOf(output)!.Name), Modifiers.PrintOutput(format, writer, end));
        return graph;

        void Wrap(Node node, IModifier modifier) => graph.AddNode(node.With(modifiers: [.. node.Modifiers, modifier]));
    }
}
