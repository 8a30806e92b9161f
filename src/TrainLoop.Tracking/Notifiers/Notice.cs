namespace TrainLoop.Tracking;

/// <summary>What a notifier tells after an epoch, or at the run's end. Its texts are the user's, and have not been escaped.</summary>
/// <param name="Run">The run.</param>
/// <param name="Headline">What has happened, such as <c>epoch 3/8</c> or <c>completed at step 400</c>.</param>
/// <param name="Values">The latest of each series: those recorded since the last notice or, at the end, all.</param>
public sealed record Notice(RunDescription Run, string Headline, IReadOnlyDictionary<string, double> Values)
{
    /// <summary>Why the run ended; null while it goes on.</summary>
    public RunOutcome? Outcome { get; init; }

    /// <summary>The latest of each picture, figure or text since the last notice.</summary>
    public IReadOnlyList<MediaItem> Media { get; init; } = [];

    /// <summary>The folder of the run's <see cref="Experiment"/>, if it has one.</summary>
    public string? Folder { get; init; }

    /// <summary>The paths of the plots that callbacks have just drawn.</summary>
    internal IReadOnlyList<string> Plots { get; init; } = [];

    internal static string TextOf(double value) => Invariant($"{value:G6}");
}
