namespace TrainLoop.Storage;

/// <summary>A saved file is cut, altered, too large, or no safetensors file at all. Nothing was loaded from it.</summary>
public sealed class DamagedFileException : IOException
{
    internal DamagedFileException(string path, string problem, Exception? cause = null, string remedy = "Use an intact copy, or an earlier checkpoint.")
        : base($"Cannot load {path}: {problem}. {remedy}", cause) => (Path, Problem) = (path, problem);

    /// <summary>The file.</summary>
    public string Path { get; }

    internal string Problem { get; }
}
