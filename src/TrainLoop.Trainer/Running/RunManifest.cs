using System.Security.Cryptography;
using System.Text.Json;

namespace TrainLoop.Trainer;

/// <summary>What run.json holds: all that is needed to rebuild the model and read new files, and to tell whether a run may carry on.</summary>
/// <param name="Format">The version of this layout.</param>
/// <param name="Configuration">As YAML, with its defaults.</param>
/// <param name="Input">How files become inputs.</param>
/// <param name="Labels">The outputs' names and classes.</param>
/// <param name="DataHash">Changes with the training set.</param>
internal sealed record RunManifest(int Format, string Configuration, InputFormat Input, LabelColumn[] Labels, string DataHash)
{
    public const int Version = 1;

    private const string Remedy = "Add --no-resume_from_checkpoint to start afresh, which keeps the old files, or choose another experiment_name.";

    private static readonly string[] Tuning = ["loss_kwargs", "optimizer_kwargs", "sampling_rate", "decay_epochs", "decay_factor"];

    public static RunManifest Of(TrainerConfig config, TrainerData data)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        using Tensor labels = data.Train.Targets();
        hash.AppendData(labels.bytes);
        hash.AppendData(JsonSerializer.SerializeToUtf8Bytes(data.Format, Json.Options));
        return new RunManifest(Version, $"{config}", data.Format, data.Labels, Convert.ToHexStringLower(hash.GetHashAndReset()));
    }

    public static RunManifest Read(RunFolder folder)
    {
        if (!File.Exists(folder.Description))
        {
            throw new TrainerException($"{folder.Root} is not the folder of a run: it has no run.json. " + (Directory.Exists(folder.Search)
                ? $"It holds a search, so name a trial's folder in {folder.Search}." : "Name the folder <output_path>/<experiment_name>."));
        }

        try
        {
            using var document = JsonDocument.Parse(TextFile.Read(folder.Description));
            if (document.RootElement.GetProperty("format").GetInt32() is not Version and int format)
                throw new TrainerException(Invariant($"{folder.Description} has format {format}, and this version reads format {Version}. Use the version that wrote it."));
            return document.Deserialize<RunManifest>(Json.Options)!;
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException or NotSupportedException or FormatException)
        {
            throw new TrainerException($"{folder.Description} is damaged: {Printable(error.Message)} Restore it from a copy, or train again.", error);
        }
    }

    public TrainerConfig ToConfig(RunFolder folder) => TrainerConfig.Parse(Configuration, folder.Root);

    /// <summary>The current settings win where the saved state still makes sense, and there is an epoch left to apply them to.</summary>
    public void RequireResumable(RunFolder folder, TrainerConfig config, RunManifest now, ICollection<string> notes)
    {
        TrainerConfig before = ToConfig(folder);
        string? Changed(params string[] keys) => keys.FirstOrDefault(key => Yaml.Inline(before.Root["training"][key]) != Yaml.Inline(config.Root["training"][key]));
        string? change = Changed("SEED", "batch_size") is { } key ? $"another {key}"
            : DataHash != now.DataHash ? "other training data"
            : Yaml.Inline(before.Root["model"]) != Yaml.Inline(config.Root["model"]) ? "another model"
            : new Objective(before).Kind is var kind && kind != new Objective(config).Kind ? kind
            : null;
        if (change is not null)
            throw new TrainerException($"{folder.Root} holds a run that has {change}, so it cannot carry on. {Remedy}");
        if (File.Exists(folder.Result) && config.Training.Epochs <= before.Training.Epochs && (Changed(Tuning) ?? Changed("epochs")) is { } idle)
            throw new TrainerException($"{folder.Root} holds a run that is over, so the new value of {idle} would change nothing. Raise epochs to carry on. Or: {Remedy}");
        if (!before.Training.DecayEpochs.SequenceEqual(config.Training.DecayEpochs))
        {
            static string Epochs(TrainerConfig of) => $"[{string.Join(", ", of.Training.DecayEpochs)}]";
            notes.Add($"decay_epochs meant the epochs {Epochs(before)}, and now means {Epochs(config)}. Decays that are past stay, and no others are made up for. "
                + "Unlike shares, whole epochs do not move with the length of the run.");
        }
    }
}
