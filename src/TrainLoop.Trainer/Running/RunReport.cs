namespace TrainLoop.Trainer;

/// <summary>What a <see cref="TrainingJob"/> gives back, and writes as <c>result.json</c>. A value that is not finite is left out.</summary>
public sealed class RunReport
{
    internal const string LossName = "train/loss", RateName = "lr";

    internal RunReport(
        TrainResult result, OrderedDictionary<string, double> scores, IEnumerable<string> splits, IEnumerable<string> notes, KeyValuePair<string, IMetric<SupervisedBatch>>? firstMetric)
    {
        (Outcome, StopReason, Notes) = (result.Outcome, result.StopReason, [.. notes]);
        Log = [.. HistoryTable.Of(result.History).Rows.Select(row => new EpochReport(row.Epoch + 1, row.Values.Where(value => double.IsFinite(value.Value)).ToDictionary()))];
        IEnumerable<KeyValuePair<string, double>> last = Log.Count > 0 ? Log[^1].Metrics : [];
        Metrics = last.Where(value => !scores.ContainsKey(value.Key)).Concat(scores.Where(score => double.IsFinite(score.Value))).ToDictionary();
        if (firstMetric is not (string metric, var definition) || splits.Select(split => $"{split}/{metric}").ToArray() is not [var first, .. var others])
            return;
        if (Log.Where(epoch => epoch.Metrics.ContainsKey(first)).MaxBy(epoch => epoch.Metrics[first] * (definition.HigherIsBetter ? 1 : -1)) is { } best)
            Summary = new RunSummary(metric, best.Epoch, best.Metrics[first], others.Average(name => best.Metrics.TryGetValue(name, out double value) ? value : (double?)null));
    }

    /// <summary>The version of the file's layout.</summary>
    public int Format { get; } = 1;

    /// <summary>Why the run ended.</summary>
    public RunOutcome Outcome { get; }

    /// <summary>Why a callback stopped it, such as a loss that is not finite.</summary>
    public string? StopReason { get; }

    /// <summary>The saved model's scores, such as <c>val/AUROC</c>, and the last epoch's other values.</summary>
    public IReadOnlyDictionary<string, double> Metrics { get; }

    /// <summary>The best epoch; null without an evaluation set or a metric.</summary>
    public RunSummary? Summary { get; }

    /// <summary>What was decided or left out while reading the data.</summary>
    public IReadOnlyList<string> Notes { get; }

    /// <summary>Every epoch's values.</summary>
    public IReadOnlyList<EpochReport> Log { get; }
}

/// <summary>One epoch of a run.</summary>
/// <param name="Epoch">From 1.</param>
/// <param name="Metrics">Its <c>train/loss</c>, <c>lr</c> and metrics.</param>
public sealed record EpochReport(int Epoch, IReadOnlyDictionary<string, double> Metrics);

/// <summary>The first epoch in which the first metric was at its best on the first evaluation set.</summary>
/// <param name="Metric">That metric's key.</param>
/// <param name="Epoch">From 1.</param>
/// <param name="Val">Its value then.</param>
/// <param name="Test">Its mean over the other sets then, if there are any.</param>
public sealed record RunSummary(string Metric, int Epoch, double Val, double? Test);
