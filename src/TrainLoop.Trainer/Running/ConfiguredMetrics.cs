using TrainLoop.Auc;
using TrainLoop.Scores;

namespace TrainLoop.Trainer;

/// <summary>Builds the metrics that a configuration lists, in its order.</summary>
internal static class ConfiguredMetrics
{
    private const string MaxFpr = "max_fpr", MinTpr = "min_tpr", Averaging = "average", TopK = "topk";

    private static readonly string[] Names = ["AUROC", "AUPRC", "ACC", "NDCG"];

    public static OrderedDictionary<string, IMetric<SupervisedBatch>> From(Setting root, Action<string> warn)
    {
        (IReadOnlyList<Setting> names, IReadOnlyList<Setting> allOptions) = (root["metrics"].Items, root["metric_kwargs"].Items);
        if (allOptions.Count > names.Count)
            throw root["metric_kwargs"].Mistake(Invariant($"has {allOptions.Count} entries, and metrics has {names.Count}. Give at most one for each metric, in their order."));
        OrderedDictionary<string, IMetric<SupervisedBatch>> metrics = [];
        foreach ((int index, Setting entry) in names.Index())
        {
            if (Array.Find(Names, name => name.Equals(entry.AsText(), StringComparison.OrdinalIgnoreCase)) is not { } name)
            {
                warn(entry.Mistake($"has {Shown(entry.AsText())}, which is not known and is skipped. {Suggest(entry.AsText(), Names)}").Message);
                continue;
            }

            Setting options = allOptions.ElementAtOrDefault(index) ?? new Setting(entry.Origin, "metric_kwargs");
            bool isPartial = options[MaxFpr].HasValue || options[MinTpr].HasValue;
            options.Allow(name == "ACC" ? [] : name == "NDCG" ? [TopK] : name == "AUPRC" ? [Averaging] : isPartial ? [MaxFpr, MinTpr] : [Averaging, MaxFpr, MinTpr]);
            string key = (isPartial ? $"P{name}" : name) + (options.Keys.Count > 0 ? $"({string.Join(", ", options.Keys.Select(option => $"{option}={options[option].AsText()}"))})" : "");
            if (!metrics.TryAdd(key, Create(name, isPartial, options)))
                throw entry.Mistake($"has {key} twice. Remove one, or give it other metric_kwargs.");
        }

        return metrics;
    }

    private static ResultMetric Create(string name, bool isPartial, Setting options)
    {
        Average average = options[Averaging].AsChoice(["macro", "micro"], "macro") == "macro" ? Average.Macro : Average.Micro;
        double maxFpr = options[MaxFpr].AsNumber(1) is > 0 and <= 1 and double most ? most : throw options[MaxFpr].Mistyped("a rate above 0, up to 1");
        double minTpr = options[MinTpr].AsNumber(0) is >= 0 and < 1 and double least ? least : throw options[MinTpr].Mistyped("a rate from 0 up to, but not including, 1");
        return isPartial ? AucMetric.PartialAuroc(maxFpr, minTpr)
            : name == "AUROC" ? Metric.Auroc(average)
            : name == "AUPRC" ? AucMetric.Auprc(average)
            : name == "NDCG" ? AucMetric.Ndcg(options[TopK].HasValue ? options[TopK].AsInt() : null)
            : AucMetric.Accuracy();
    }
}
