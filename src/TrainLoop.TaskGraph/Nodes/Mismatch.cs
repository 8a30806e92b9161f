namespace TrainLoop.TaskGraph;

/// <summary>Saved state that does not fit is an error when loading strictly, and otherwise a warning.</summary>
internal static class Mismatch
{
    public static void Report(string message, bool strict)
    {
        if (strict)
            throw new InvalidOperationException($"{message} Restore the program as it was, or load with strict off to take what fits.");
        Warn(message);
    }

    /// <returns>Whether nothing is missing.</returns>
    public static bool Check(string source, IEnumerable<string> expected, IEnumerable<string> found, bool strict)
    {
        string[] missing = [.. expected.Except(found)], surplus = [.. found.Except(expected)];
        string?[] faults = [missing.Length > 0 ? $"lacks {Some(missing)}" : null, surplus.Length > 0 ? $"has the surplus {Some(surplus)}" : null];
        if (missing.Length + surplus.Length > 0)
            Report($"{source} {string.Join(" and ", faults.OfType<string>())}.", strict);
        return missing.Length == 0;
    }
}
