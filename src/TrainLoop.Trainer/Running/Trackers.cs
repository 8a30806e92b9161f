using System.Globalization;
using TrainLoop.Tracking;

namespace TrainLoop.Trainer;

/// <summary>The tracker that a configuration asks for. Addresses and keys come from the environment, so that no file holds them.</summary>
internal static class Trackers
{
    public static ICallback<SupervisedBatch>[] From(TrainerConfig config)
    {
        Setting name = config.Root["training"]["tracker"];
        if (!name.HasValue)
            return [];
        (string project, string run) = (config.Training.ProjectName, config.Training.ExperimentName);
        Dictionary<string, object?> values = new[] { config.Root["model"], config.Root["training"] }.SelectMany(Leaves).ToDictionary(leaf => leaf.Key, ValueOf);
        try
        {
            return
            [
                name.AsChoice(["wandb", "mlflow", "comet", "jsonl"]) switch
                {
                    // Samples and weights may be patients' data, and stay here.
                    "wandb" => new WandbTracker { Project = project, RunName = run, Hyperparameters = values, LogModel = false, Predictions = 0 },
                    "mlflow" => new MlflowTracker { Project = project, RunName = run, Hyperparameters = values, LogModel = false, Predictions = 0 },
                    "comet" => new CometTracker { Project = project, RunName = run, Hyperparameters = values, LogModel = false, Predictions = 0 },
                    _ => new JsonLinesTracker(Path.Combine(config.Training.Folder, "run.jsonl")) { Project = project, RunName = run, Hyperparameters = values },
                },
            ];
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or NotSupportedException)
        {
            throw name.Mistake($"cannot be used. {ReasonOf(error)}");
        }
    }

    /// <summary>A service can sort and plot runs by numbers, and not by texts.</summary>
    private static object? ValueOf(Setting leaf) =>
        leaf.Scalar is not { } text ? leaf.HasValue ? Yaml.Inline(leaf) : null
        : bool.TryParse(text, out bool flag) ? flag
        : long.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out long whole) ? whole
        : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number) ? number
        : text;

    private static IEnumerable<Setting> Leaves(Setting setting) => setting.Map?.Values.SelectMany(Leaves) ?? [setting];
}
