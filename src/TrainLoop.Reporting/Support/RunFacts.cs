using System.Text.Json;

namespace TrainLoop.Reporting;

/// <summary>What the dashboard, TensorBoard and the report say of a run alike.</summary>
internal static class RunFacts
{
    /// <summary>The loop's settings, the first step's rate, and the user's hyperparameters without their secrets.</summary>
    public static Dictionary<string, string> Settings(this IRunContext run, IEnumerable<KeyValuePair<string, object?>> own)
    {
        Dictionary<string, string> settings = new(run.Config.ToDictionary()) { ["parameters"] = Invariant($"{run.Model.parameters().Sum(weight => weight.NumberOfElements)}") };
        if (run.History.Steps is [var first, ..])
            (settings["first_learning_rate"], settings["weight_decay"]) = (Invariant($"{first.LearningRate:G6}"), Invariant($"{first.WeightDecay:G6}"));
        foreach ((string name, object? value) in (run.FindCallback<Experiment>()?.Hyperparameters.AsEnumerable() ?? []).Concat(own))
        {
            object? plain = Experiment.Plain(name, value);
            settings[name] = plain is System.Collections.IEnumerable and not string ? JsonSerializer.Serialize(plain, OneLine) : Invariant($"{plain}");
        }

        return settings;
    }

    /// <summary>The text, or as much as fits with a mark where it was cut.</summary>
    public static string Shortened(this string text, int length) => text.Length <= length ? text : $"{text[..Math.Max(0, length - 2)]}..";

    private static JsonSerializerOptions OneLine { get; } = new(HistoryFile.Json) { WriteIndented = false };
}
