namespace TrainLoop.Callbacks;

/// <summary>Where callbacks put their files.</summary>
internal static class OutputPaths
{
    public const string Ending = ".safetensors";

    /// <summary>A run's start in the name of a file. No two runs of a process start in the same millisecond.</summary>
    public const string StartTimeFormat = "yyyy-MM-dd_HH-mm-ss-fff";

    /// <summary>A single part of a path, which therefore cannot leave its folder.</summary>
    public static string PlainName(string name, string argument) =>
        !string.IsNullOrWhiteSpace(name) && name.Trim('.', ' ').Length > 0 && !name.AsSpan().ContainsAny(@"/\:") && !name.Any(char.IsControl) ? name
        : throw new ArgumentException($"'{Printable(name ?? "")}' cannot be the name of a file or folder. Use a name without slashes or colons.", argument);

    public static void RequireFile(Callback writer, string path)
    {
        if (Directory.Exists(path))
            throw new IOException($"{writer.Name} cannot write to {path}, which is a folder. Give it the path of a file.");
        DurableFile.PrepareFolder(Path.GetDirectoryName(Path.GetFullPath(path))!);
    }

    public static void SetNames(this StateBag state, IEnumerable<string> names) => state.Set("files", string.Join('\n', names));

    /// <summary>Names only: a checkpoint must not be able to make a saver delete a file elsewhere.</summary>
    public static IEnumerable<string> GetNames(this StateBag state) =>
        state.GetString("files").Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(name => PlainName(name, nameof(state)));
}
