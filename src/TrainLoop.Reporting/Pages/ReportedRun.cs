using TrainLoop.Scores;

namespace TrainLoop.Reporting;

/// <summary>What a report shows of one run. An <see cref="HtmlReport"/> fills in all of it; a name and a history are enough.</summary>
/// <param name="Name">What the run is called.</param>
/// <param name="History">A run's history, or one from <see cref="HistoryFile.Read"/>.</param>
public sealed record ReportedRun(string Name, History History)
{
    /// <summary>How the run ended, in words.</summary>
    public string? Ending { get; init; }

    /// <summary>Settings by name. Those in which runs differ are marked.</summary>
    public IReadOnlyDictionary<string, string> Settings { get; init; } = new Dictionary<string, string>();

    /// <summary>For each series whose best value is to be shown, whether higher is better.</summary>
    public IReadOnlyDictionary<string, bool> Directions { get; init; } = new Dictionary<string, bool>();

    /// <summary>The confusion matrix.</summary>
    public ConfusionMatrix? Confusion { get; init; }

    /// <summary>The names of its classes.</summary>
    public IReadOnlyList<string>? Classes { get; init; }

    /// <summary>More pictures, figures and texts.</summary>
    public IReadOnlyList<MediaItem> Media { get; init; } = [];

    /// <summary>Their keys are their losses, negated.</summary>
    internal IReadOnlyList<ShownSample> Worst { get; init; } = [];
}
