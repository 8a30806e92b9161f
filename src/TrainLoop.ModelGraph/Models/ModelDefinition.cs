namespace TrainLoop.ModelGraph;

/// <summary>An input that <see cref="Model.Loop"/> sweeps.</summary>
/// <param name="Name">The input's name in the graph.</param>
/// <param name="Parallel">Whether elements run at once.</param>
/// <param name="OutsideModifiers">Whether the loop was added after the model's modifiers.</param>
internal sealed record LoopedInput(string Name, bool Parallel, bool OutsideModifiers = true);

/// <summary>
/// All that a model is built from. <paramref name="Graph"/> is the user's, without loops, and never changes;
/// keeping <paramref name="Loops"/> (innermost first) apart lets every edit work on the nodes that the user wrote.
/// </summary>
internal sealed record ModelDefinition(string Name, Graph Graph, ModelOptions Options, IReadOnlyList<LoopedInput> Loops, string? Group = null);
