namespace TrainLoop.Results;

/// <summary>How a file's tensors differed from the model's.</summary>
/// <param name="MissingKeys">The model's tensors that the file lacks.</param>
/// <param name="UnexpectedKeys">The file's tensors that the model lacks.</param>
public sealed record LoadResult(IReadOnlyList<string> MissingKeys, IReadOnlyList<string> UnexpectedKeys)
{
    internal bool IsExact => MissingKeys.Count == 0 && UnexpectedKeys.Count == 0;

    /// <summary>The first few names on either side.</summary>
    public override string ToString() => IsExact ? "All tensors match." : $"The file lacks {Some(MissingKeys)}; the model lacks {Printable(Some(UnexpectedKeys))}.";
}
