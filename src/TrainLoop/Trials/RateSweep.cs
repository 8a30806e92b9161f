namespace TrainLoop.Results;

/// <summary>One step of a sweep.</summary>
/// <param name="LearningRate">The rate of the first parameter group; the others keep their ratio to it.</param>
/// <param name="Loss">The loss before that step's update.</param>
/// <param name="SmoothedLoss">Its exponential average with decay 0.98, corrected for starting at 0.</param>
public readonly record struct RatePoint(double LearningRate, double Loss, double SmoothedLoss);

/// <summary>The loss over a rising learning rate, and the rates that it suggests. A suggestion is null if there are too few points.</summary>
public sealed class RateSweep
{
    private const int DroppedAtEnd = 5;

    /// <summary>Makes the suggestions from the smoothed loss, without the last five points and a tenth of the planned steps at the start.</summary>
    /// <param name="points">The steps that were made.</param>
    /// <param name="plannedSteps">By default, their number.</param>
    public RateSweep(IEnumerable<RatePoint> points, int? plannedSteps = null)
    {
        Points = [.. points];
        RatePoint[] kept = [.. Points.Skip((plannedSteps ?? Points.Count) / 10).SkipLast(DroppedAtEnd).Where(point => double.IsFinite(point.SmoothedLoss))];
        if (kept.Length < 2)
            return;
        Minimum = kept.MinBy(point => point.SmoothedLoss).LearningRate / 10;
        Steep = kept.Zip(kept.Skip(1)).MinBy(pair => (pair.Second.SmoothedLoss - pair.First.SmoothedLoss) / Math.Log(pair.Second.LearningRate / pair.First.LearningRate)).First.LearningRate;
        Valley = kept[ValleyIndex(kept)].LearningRate;
    }

    /// <summary>The steps that were made.</summary>
    public IReadOnlyList<RatePoint> Points { get; }

    /// <summary>The usual choice: a rate half way along the longest descent.</summary>
    public double? Valley { get; }

    /// <summary>The rate at which the loss falls fastest over the rate's logarithm.</summary>
    public double? Steep { get; }

    /// <summary>A tenth of the rate with the lowest loss.</summary>
    public double? Minimum { get; }

    /// <inheritdoc/>
    public override string ToString() => Valley is null
        ? Invariant($"{Points.Count} steps are too few for a suggestion. Start the sweep at a lower rate, or give it more steps.")
        : Invariant($"Suggested learning rates after {Points.Count} steps: valley {Valley:G3}, steep {Steep:G3}, minimum {Minimum:G3}.");

    private static int ValleyIndex(RatePoint[] points)
    {
        int[] descents = new int[points.Length];
        for (int end = 0; end < points.Length; end++)
            descents[end] = 1 + Enumerable.Range(0, end).Where(before => points[before].SmoothedLoss > points[end].SmoothedLoss).Select(before => descents[before]).DefaultIfEmpty().Max();
        int longest = descents.Max();
        return Math.Max(0, Array.IndexOf(descents, longest) - longest + (longest / 3) + (longest / 6));
    }
}
