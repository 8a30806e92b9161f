namespace TrainLoop.TaskGraph;

/// <summary>Saves a checkpoint whenever an evaluation epoch gives a strictly better value.</summary>
public sealed record SaveBest
{
    /// <summary>Which of a named set of metrics decides; by default, the first.</summary>
    public string? Key { get; init; }

    /// <summary>How many of the latest files stay.</summary>
    public int KeepLast { get; init => field = (int)Require.Positive(value, nameof(KeepLast)); } = 3;
}
