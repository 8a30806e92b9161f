namespace TrainLoop;

/// <summary>How <see cref="Trials.FindLearningRate"/> raises the rate.</summary>
public sealed record RateSweepOptions
{
    /// <summary>The first rate.</summary>
    public double Start { get; init; } = 1e-7;

    /// <summary>The rate that the step after the last would have.</summary>
    public double End { get; init; } = 10;

    /// <summary>The most steps.</summary>
    public int Steps { get; init; } = 100;

    /// <summary>Whether the rate grows by equal amounts, rather than equal factors.</summary>
    public bool Linear { get; init; }

    /// <summary>The sweep ends when the smoothed loss is this many times its best, or not finite.</summary>
    public double StopFactor { get; init; } = 4;

    internal double RateAt(long step) => Linear ? Start + ((End - Start) * step / Steps) : Start * Math.Pow(End / Start, (double)step / Steps);
}
