using System.Globalization;
using System.Text.RegularExpressions;

namespace TrainLoop.Trainer;

/// <summary>The files of one run.</summary>
internal sealed partial class RunFolder(string path)
{
    public string Root => path;

    public string Config => At("config.resolved.yaml");

    public string Description => At("run.json");

    public string Model => At("model.safetensors");

    public string Result => At("result.json");

    public string History => At("history.csv");

    public string Search => At("search");

    /// <summary>The loop's own, after every epoch, so that a kill costs less than one.</summary>
    public CheckpointOptions Checkpoints => new(At("checkpoints"));

    /// <summary>The kept checkpoint with the highest number, if any.</summary>
    public string? LatestEpoch => Files().Select(file => (File: file, Epoch: EpochName().Match(Path.GetFileName(file)).Groups[1])).Where(saved => saved.Epoch.Success)
        .OrderBy(saved => int.Parse(saved.Epoch.ValueSpan, CultureInfo.InvariantCulture)).LastOrDefault().File;

    public bool HasCheckpoint => (Checkpoints.FindLatest() ?? LatestEpoch) is not null;

    public string Epoch(int number) => At(Invariant($"epoch_{number}.safetensors"));

    public string Predictions(string split) => At($"predictions-{OutputPaths.PlainName(split, nameof(split))}.csv");

    /// <summary>Moves what an earlier run has left to a new folder inside this one. Other files stay.</summary>
    /// <returns>That folder, or null if there was nothing worth keeping.</returns>
    public string? SetAside()
    {
        if (!HasCheckpoint && !File.Exists(Model))
            return null;
        // Fails if a run is under way here.
        new CheckpointFolder(Checkpoints).Dispose();
        string aside = Enumerable.Range(1, int.MaxValue).Select(number => At(Invariant($"previous-{number}"))).First(folder => !Path.Exists(folder));
        Directory.CreateDirectory(aside);
        foreach (string file in Files().Where(file => new[] { Config, Description, Model, Result, History }.Contains(file) || OtherName().IsMatch(Path.GetFileName(file))))
            File.Move(file, Path.Combine(aside, Path.GetFileName(file)));
        Directory.Move(Checkpoints.Folder, Path.Combine(aside, "checkpoints"));
        return aside;
    }

    private string At(string name) => Path.Combine(path, name);

    private string[] Files() => Directory.Exists(path) ? Directory.GetFiles(path) : [];

    [GeneratedRegex(@"^epoch_([0-9]{1,9})\.safetensors\z")]
    private static partial Regex EpochName();

    [GeneratedRegex(@"^(epoch_[0-9]+\.safetensors|predictions-(val|test)\.csv)\z")]
    private static partial Regex OtherName();
}
