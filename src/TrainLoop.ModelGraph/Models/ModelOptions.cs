namespace TrainLoop.ModelGraph;

/// <summary>The settings of a model, for the recipes and defaults of a <see cref="ModelGroup"/>. Null means not set. Collections are copied.</summary>
public sealed record ModelOptions
{
    /// <inheritdoc cref="Model.Handler"/>
    public IModelHandler? Handler { get; init; }

    /// <inheritdoc cref="Model.Modifiers"/>
    public IReadOnlyList<IModifier>? Modifiers { get; init => field = value is null ? null : Names.Freeze(value, nameof(Modifiers)); }

    /// <inheritdoc cref="Model.Returns"/>
    public IReadOnlyList<string>? Returns { get; init => field = value is null ? null : Names.Freeze(value, nameof(Returns)); }

    /// <inheritdoc cref="Model.Defaults"/>
    public IReadOnlyDictionary<string, object?>? Defaults { get => Copy(field); init => field = Copy(value); }

    /// <inheritdoc cref="Model.Components"/>
    public IReadOnlyDictionary<string, IReadOnlyList<string>>? Components { get; init => field = value is null ? null : ComponentModifier.Freeze(value); }

    /// <inheritdoc cref="Model.Doc"/>
    public string? Doc { get; init; }

    /// <inheritdoc cref="Model.Metadata"/>
    public IReadOnlyDictionary<string, object?>? Metadata { get => Copy(field); init => field = Copy(value); }

    /// <summary>Rewrites the message of a <see cref="NodeExecutionException"/>.</summary>
    public Func<NodeExecutionException, string>? ErrorFormatter { get; init; }

    internal static ModelOptions Of(
        IModelHandler? handler, IEnumerable<IModifier>? modifiers, IEnumerable<string>? returns, IReadOnlyDictionary<string, object?>? defaults,
        IReadOnlyDictionary<string, IReadOnlyList<string>>? components, string? doc, IReadOnlyDictionary<string, object?>? metadata,
        Func<NodeExecutionException, string>? errorFormatter) => new()
        {
            Handler = handler,
            Modifiers = modifiers?.ToArray(),
            Returns = returns?.ToArray(),
            Defaults = defaults,
            Components = components,
            Doc = doc,
            Metadata = metadata,
            ErrorFormatter = errorFormatter,
        };

    /// <summary>These settings, and <paramref name="fallback"/>'s where they have none.</summary>
    internal ModelOptions Over(ModelOptions fallback) => Of(
        Handler ?? fallback.Handler, Modifiers ?? fallback.Modifiers, Returns ?? fallback.Returns, Defaults ?? fallback.Defaults,
        Components ?? fallback.Components, Doc ?? fallback.Doc, Metadata ?? fallback.Metadata, ErrorFormatter ?? fallback.ErrorFormatter);

    private static IReadOnlyDictionary<string, object?>? Copy(IReadOnlyDictionary<string, object?>? entries) => entries is null ? null : Snapshot.OfEach(entries);
}
