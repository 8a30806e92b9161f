namespace TrainLoop.ModelGraph;

/// <summary>Builds a model's callable from the inside out: graph, defaults, modifiers and loops, components.</summary>
internal sealed class ModelLayers
{
    public ModelLayers(ModelDefinition definition)
    {
        ModelOptions options = definition.Options;
        Handler = options.Handler ?? new MemHandler();
        Written = new ExecutionPlan(definition.Name, definition.Graph, options);
        LoopLayout? loops = definition.Loops.Count == 0 ? null : new LoopLayout(Written, definition.Loops, options with { Handler = Handler });
        Running = loops?.Plan ?? Written;
        Modifiers = loops?.Around(options.Modifiers ?? []) ?? options.Modifiers ?? [];

        IReadOnlyDictionary<string, object?> defaults = Names.Freeze(options.Defaults);
        Callable callable = WithDefaults(Running.ToCallable(Handler), defaults).Modified(Modifiers);
        callable = loops?.ReadingSequencesOnce(callable) ?? callable;

        var components = new ComponentModifier(options.Components ?? Names.Freeze<IReadOnlyList<string>>(null), allowDuplicate: false);
        Replacements = components.InUse(callable.Signature);
        Callable = WithDefaults(Replacements.Count == 0 ? callable : components.Apply(callable), defaults);

        if (defaults.Keys.FirstOrDefault(name => !Running.Inputs.Has(name) && !Callable.Signature.Has(name)) is { } unknown)
            throw new UnknownNameException($"Model '{definition.Name}'", "parameter to take the default", unknown, Callable.Signature.Names);
    }

    public IModelHandler Handler { get; }

    /// <summary>The graph as the user wrote it.</summary>
    public ExecutionPlan Written { get; }

    /// <summary>The graph that runs, with the looped parts folded into nodes.</summary>
    public ExecutionPlan Running { get; }

    /// <summary>The user's modifiers and the loops around the whole graph.</summary>
    public IReadOnlyList<IModifier> Modifiers { get; }

    public IReadOnlyDictionary<string, IReadOnlyList<string>> Replacements { get; }

    public Callable Callable { get; }

    // Applied twice: modifiers see the defaults of graph inputs, and parameters that they add may have defaults too.
    private static Callable WithDefaults(Callable callable, IReadOnlyDictionary<string, object?> defaults)
    {
        bool Gains(InputParameter input) => !input.HasDefault && defaults.ContainsKey(input.Name);
        return callable.Signature.Any(Gains)
            ? callable.Reordered(Signature.Sorted(callable.Signature.Select(input => Gains(input) ? input.WithDefault(defaults[input.Name]) : input)))
            : callable;
    }
}
