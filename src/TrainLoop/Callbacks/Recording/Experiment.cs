using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace TrainLoop.Callbacks;

/// <summary>
/// Gives a run the folder <c>root/project/name_yyyy-MM-dd_HH-mm-ss</c>, with its settings, source, final model and results.
/// Savers and loggers without a path of their own write there too. A resumed run finds its folder again.
/// </summary>
public sealed partial class Experiment(string root, string project, string name) : Callback, INeedsTrainingRun
{
    internal const string CheckpointsFolder = "checkpoints";
    private const string MarkerName = "experiment.json", SettingsName = "hyperparameters.json";
    private const int FormatVersion = 1;

    private DateTimeOffset? _claimedFor;

    /// <summary>The project's name, which trackers use too.</summary>
    public string Project { get; } = OutputPaths.PlainName(project, nameof(project));

    /// <summary>The run's name, without its start time.</summary>
    public string RunName { get; } = OutputPaths.PlainName(name, nameof(name));

    /// <summary>Whether the folder is created only when something is first written, so that a run that fails early leaves none.</summary>
    public bool Lazy { get; init; }

    /// <summary>Values of your own for hyperparameters.json. Texts under names such as password or api_key are left out.</summary>
    public IDictionary<string, object?> Hyperparameters { get; init; } = new Dictionary<string, object?>();

    /// <summary>A file to copy into the folder, such as the program's main file.</summary>
    public string? EntryFile { get; init; }

    /// <summary>Folders for source.zip. Build output, version control, usual files of secrets and experiments are left out.</summary>
    public IList<string> SourceFolders { get; init; } = [];

    /// <summary>The latest run's folder; null until it has been created.</summary>
    public string? Folder { get; private set; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.External;

    /// <summary>The folder of the project's runs.</summary>
    internal string Parent { get; } = Path.GetFullPath(Path.Combine(root, project));

    /// <summary>A path inside the run's folder, which is created if it is not there yet.</summary>
    public string PathOf(IRunContext run, string relativePath)
    {
        ArgumentNullException.ThrowIfNull(run);
        if (_claimedFor != run.Config.StartTime && run.IsMainRank)
            Claim(run.Config);
        else if (_claimedFor != run.Config.StartTime)
            Folder = StemFor(run.Config);
        string path = Path.GetFullPath(relativePath, Folder!);
        return path.StartsWith(Folder + Path.DirectorySeparatorChar, StringComparison.Ordinal) ? path
            : throw new ArgumentException($"'{relativePath}' leads out of the experiment's folder. Give a path inside it.", nameof(relativePath));
    }

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if ((EntryFile is not null && !File.Exists(EntryFile) ? EntryFile : SourceFolders.FirstOrDefault(folder => !Directory.Exists(folder))) is { } missing)
            throw new FileNotFoundException($"The Experiment cannot copy {Path.GetFullPath(missing)}, which does not exist. Correct EntryFile or SourceFolders.", missing);
        if (!Lazy)
            (Folder, _claimedFor) = (run.World.FromMainRank(() => Path.GetDirectoryName(PathOf(run, MarkerName)), Name), run.Config.StartTime);
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (!run.HasFinished() || !run.IsMainRank)
            return;
        run.Save(PathOf(run, "model.safetensors"), weightsOnly: true);
        var latest = run.History.Names.ToDictionary(series => series, run.History.Latest);
        WriteJson(PathOf(run, "results.json"), new { Format = FormatVersion, Outcome = $"{run.Outcome}", run.StopReason, Epochs = run.Progress.Epoch, Steps = run.Progress.Step, Metrics = latest });
    }

    private static void WriteJson(string path, object value) => DurableFile.WriteText(path, JsonSerializer.Serialize(value, HistoryFile.Json) + "\n");

    internal static object? Plain(string key, object? value) => value switch
    {
        null or bool or byte or sbyte or short or ushort or int or uint or long or ulong or float or double or decimal => value,
        _ when SecretName().IsMatch(key) => "(left out)",
        System.Collections.IDictionary nested => nested.Keys.Cast<object>().ToDictionary(inner => Invariant($"{inner}"), inner => Plain(Invariant($"{inner}"), nested[inner])),
        System.Collections.IEnumerable list and not string => list.Cast<object?>().Select(item => Plain(key, item)).ToArray(),
        _ => Invariant($"{value}"),
    };

    /// <returns>False if another run has the folder.</returns>
    private static bool TryClaim(string folder, string marker)
    {
        string path = Path.Combine(folder, MarkerName);
        if (Directory.Exists(folder) && Directory.EnumerateFileSystemEntries(folder).Any())
            return File.Exists(path) && File.ReadAllText(path) == marker;
        Directory.CreateDirectory(folder);
        try
        {
            // Creating a folder is not exclusive, but creating a file is.
            using var file = new StreamWriter(path, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write });
            file.Write(marker);
            return true;
        }
        catch (IOException) when (File.Exists(path))
        {
            return false;
        }
    }

    private string StemFor(RunConfig config) => Path.Combine(Parent, Invariant($"{RunName}_{config.StartTime:yyyy-MM-dd_HH-mm-ss}"));

    private void Claim(RunConfig config)
    {
        string stem = StemFor(config);
        string marker = Invariant($"{{\"format\": {FormatVersion}, \"start_time\": \"{config.StartTime.ToString("O", CultureInfo.InvariantCulture)}\"}}\n");
        Folder = Enumerable.Range(1, int.MaxValue).Select(number => number == 1 ? stem : Invariant($"{stem}_{number}")).First(folder => TryClaim(folder, marker));
        _claimedFor = config.StartTime;
        if (!File.Exists(Path.Combine(Folder, SettingsName)))
            Describe(config, Folder);
        foreach (string folder in new[] { Folder, Path.Combine(Folder, CheckpointsFolder) }.Where(Directory.Exists))
            DurableFile.PrepareFolder(folder);
    }

    private void Describe(RunConfig config, string folder)
    {
        if (EntryFile is not null)
            DurableFile.Write(Path.Combine(folder, "entry", Path.GetFileName(EntryFile)), file => file.Write(File.ReadAllBytes(EntryFile)));
        if (SourceFolders.Count > 0)
            DurableFile.Write(Path.Combine(folder, "source.zip"), file => SourceArchive.Write(file, SourceFolders, inner => File.Exists(Path.Combine(inner.FullName, MarkerName)) && inner.Name.Contains('_')));
        // Last, so that a process that is killed before it leaves all of this to the next.
        WriteJson(Path.Combine(folder, SettingsName), new
        {
            Format = FormatVersion,
            Run = config.ToDictionary(),
            Hyperparameters = Hyperparameters.ToDictionary(entry => entry.Key, entry => Plain(entry.Key, entry.Value)),
        });
    }

    [GeneratedRegex("passw|secret|credential|webhook|connection.?string|(api|access|private).?key|token$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex SecretName();
}
