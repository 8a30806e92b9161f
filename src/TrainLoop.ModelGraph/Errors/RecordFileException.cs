namespace TrainLoop.ModelGraph;

/// <summary>An <see cref="H5Handler"/> refused to add to a file. The file is unchanged.</summary>
public sealed class RecordFileException : IOException
{
    internal RecordFileException(string path, string problem, Exception? cause = null, string? rescuePath = null)
        : base($"Cannot add to '{path}': {problem}. The file is unchanged. Record to another path, or set FilePerCall.", cause)
    {
        Path = path;
        RescuePath = rescuePath;
    }

    /// <summary>The full path of the file.</summary>
    public string Path { get; }

    /// <summary>Where the call was recorded instead, if its nodes had already run.</summary>
    public string? RescuePath { get; }
}
