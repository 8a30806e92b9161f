namespace TrainLoop.Callbacks;

/// <summary>Where callbacks put their files.</summary>
internal static class OutputPaths
{
    public const string Ending = ".safetensors";

    /// <summary>A callback's own folder, or else the checkpoints folder of the run's <see cref="Experiment"/>.</summary>
    public static string CheckpointPath(this Callback saver, IRunContext run, string? folder, string name) =>
        folder is null ? saver.ExperimentOf(run).PathOf(run, Path.Combine(Experiment.CheckpointsFolder, name + Ending)) : Path.Combine(folder, name + Ending);

    /// <summary>Fails at the start, rather than at the first save, if there is nowhere to write to.</summary>
    public static void RequireFolder(this Callback saver, IRunContext run, string? folder)
    {
        if (folder is null)
            saver.ExperimentOf(run);
        else if (run.IsMainRank && !run.Config.IsTrial)
            DurableFile.PrepareFolder(folder);
    }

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

    /// <summary>The old files go only once the new one is safe.</summary>
    public static void SaveAndDrop(this IRunContext run, string path, bool weightsOnly, IEnumerable<string> outdated)
    {
        string[] files = [.. outdated.Select(Path.GetFullPath)];
        run.Save(path, weightsOnly, () => Array.ForEach(files, File.Delete));
    }

    public static void SetNames(this StateBag state, IEnumerable<string> names) => state.Set("files", string.Join('\n', names));

    /// <summary>Names only: a checkpoint must not be able to make a saver delete a file elsewhere.</summary>
    public static IEnumerable<string> GetNames(this StateBag state) =>
        state.GetString("files").Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(name => PlainName(name, nameof(state)));

    private static Experiment ExperimentOf(this Callback saver, IRunContext run) => run.FindCallback<Experiment>()
        ?? throw new InvalidOperationException($"{saver.Name} has no folder. Give it one, or add an Experiment to the Callbacks.");
}
