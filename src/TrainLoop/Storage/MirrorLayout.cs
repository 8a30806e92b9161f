using System.Globalization;

namespace TrainLoop.Storage;

/// <summary>Which local file has which key. docs/storage.md describes the same.</summary>
internal sealed class MirrorLayout
{
    public const string CheckpointsKey = "checkpoints";

    private readonly List<(string Path, string Key)> _roots = [];
    private readonly Experiment? _experiment;

    public MirrorLayout(IRunContext run, IEnumerable<string> paths)
    {
        static string Full(string path) => Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        _experiment = run.FindCallback<Experiment>();
        Checkpoints = run.Config.CheckpointFolder is { } folder ? Full(folder) : null;
        if (Checkpoints is not null)
            _roots.Add((Checkpoints, CheckpointsKey));
        _roots.AddRange(paths.Select(Full).Distinct().Select(path => (path, StoreKeys.Checked($"files/{Path.GetFileName(path)}"))));
        if (_roots.GroupBy(root => root.Key).FirstOrDefault(alike => alike.Count() > 1) is { } clash)
            throw new InvalidOperationException($"The Mirror's Paths {Quoted(clash.Select(root => root.Path))} end in the same name. Rename one, or give a folder that holds both.");
        if (_roots.Count == 0 && _experiment is null)
            throw new InvalidOperationException("The Mirror has nothing to mirror. Give the loop Checkpoints or an Experiment, or give the Mirror Paths.");
    }

    public string? Checkpoints { get; }

    /// <summary>The run's experiment folder as a key, once it has one.</summary>
    public string? ExperimentKey => _experiment?.Folder is { } folder ? $"{_experiment.Project}/{Path.GetFileName(folder)}" : null;

    private IEnumerable<(string Path, string Key)> Roots => ExperimentKey is { } key ? _roots.Append((_experiment!.Folder!, key)) : _roots;

    public static bool IsCheckpoint(string key) => key.Split('/') is [CheckpointsKey, var name] && StepOf(name) is not null;

    /// <summary>Newest first.</summary>
    public static string[] CheckpointsAmong(IEnumerable<string> keys) => [.. keys.Where(IsCheckpoint).OrderByDescending(StepOf)];

    public static long? StepOf(string keyOrPath) =>
        Path.GetFileName(keyOrPath).Split('-', '.') is ["checkpoint", { Length: >= 9 } digits, "safetensors"] && long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out long step) ? step : null;

    public bool Contains(string folder) => KeyOf(Path.Combine(folder, "file")) is not null;

    /// <summary>A file in two of the folders belongs to the inner one.</summary>
    public string? KeyOf(string path) => Roots.Where(root => path == root.Path || path.StartsWith(root.Path + Path.DirectorySeparatorChar, StringComparison.Ordinal))
        .OrderByDescending(root => root.Path.Length).Select(root => path == root.Path ? root.Key : $"{root.Key}/{StoreKeys.Of(root.Path, path)}").FirstOrDefault();

    /// <summary>Where a stored file belongs; null for one that is none of this run's.</summary>
    public string? PathOf(string key, string? experimentKey)
    {
        if (!StoreKeys.IsSafe(key))
            return null;
        IEnumerable<(string Path, string Key)> roots = experimentKey?.Split('/') is [var project, var name] && project == _experiment?.Project
            ? _roots.Append((Path.Combine(_experiment.Parent, name), experimentKey)) : _roots;
        return roots.Where(root => key == root.Key || key.StartsWith($"{root.Key}/", StringComparison.Ordinal))
            .Select(root => Path.GetFullPath(root.Path + key[root.Key.Length..])).FirstOrDefault();
    }

    public Dictionary<string, FileInfo> Scan() => Roots.SelectMany(root => File.Exists(root.Path) ? [new FileInfo(root.Path)] : StoreKeys.FilesIn(root.Path))
        .DistinctBy(file => file.FullName).Select(file => (Key: KeyOf(file.FullName), File: file)).Where(file => file.Key is not null && StoreKeys.IsSafe(file.Key))
        .ToDictionary(file => file.Key!, file => file.File);
}
