namespace TrainLoop.ModelGraph;

/// <summary>An edge of a <see cref="Graph"/>, as it stood when it was read.</summary>
/// <param name="Source">The node that runs first.</param>
/// <param name="Target">The node that runs later.</param>
/// <param name="Variable">The source's output if the target takes it, otherwise null.</param>
public sealed record GraphEdge(string Source, string Target, string? Variable);
