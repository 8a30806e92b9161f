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
        Dictionary<string, object?> values = new[] { config.Root["model"], config.Root["training"] }.SelectMany(Leaves).ToDictionary(leaf => leaf.Key, object? (leaf) => Yaml.Inline(leaf));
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
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            throw name.Mistake($"cannot be used. {ReasonOf(error)}");
        }
    }

    private static IEnumerable<Setting> Leaves(Setting setting) => setting.Map?.Values.SelectMany(Leaves) ?? [setting];
}
