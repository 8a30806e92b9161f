namespace TrainLoop.ModelGraph;

/// <summary>A setting names a node, input or variable that does not exist.</summary>
public sealed class UnknownNameException : ArgumentException
{
    internal UnknownNameException(string owner, string kind, string name, IEnumerable<string> known)
        : base($"{owner} has no {kind} '{name}'. Choose from: {Names.Quote(known)}.") => Name = name;

    /// <summary>The name that was not found.</summary>
    public string Name { get; }
}
