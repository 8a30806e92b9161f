using System.Text.Json;
using TrainLoop.Scores;

namespace TrainLoop.Callbacks;

/// <summary>
/// When the run has completed or stopped, and the best weights are back, writes packages' results to <c>results/val.json</c> and
/// <c>results/test.json</c> in the run's <see cref="Experiment"/>. A package's files go to <c>results/val/</c> and <c>results/test/</c>.
/// </summary>
public sealed class FinalResults : Callback, INeedsTrainingRun
{
    private const int FormatVersion = 1;

    private readonly List<(Split Split, ResultPackage Package)> _packages = [];

    /// <summary>At least one of the packages must be given.</summary>
    /// <param name="validation">The package for the validation split.</param>
    /// <param name="test">The package for the test split.</param>
    public FinalResults(ResultPackage? validation = null, ResultPackage? test = null)
    {
        if (validation is not null)
            _packages.Add((Split.Validation, validation));
        if (test is not null)
            _packages.Add((Split.Test, test));
        if (_packages.Count == 0)
            throw new ArgumentException("FinalResults has nothing to write. Give it a package for validation or for the test.", nameof(validation));
    }

    /// <summary>Whether the files also hold the truth and the predictions.</summary>
    public bool WithPredictions { get; init; }

    /// <summary>Where the batches have their truth and predictions.</summary>
    public PackageSource Source { get; init => field = value ?? throw new ArgumentNullException(nameof(Source)); } = new();

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        ExperimentOf(run);
        _packages.ForEach(entry => PackageSource.RequireSplit(this, run, entry.Split));
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (!run.HasFinished())
            return;
        foreach ((Split split, ResultPackage package) in _packages)
        {
            (ScoreSet scores, NumberTable truth, NumberTable predictions) = Source.Evaluate(package, run, split);
            if (run.WritesFiles())
                Write(run, $"results/{split.Prefix()}", scores, truth, predictions);
        }
    }

    private static object Described(NumberTable table) => new { table.Shape, Values = table.Values.ToArray() };

    private void Write(IRunContext run, string stem, ScoreSet scores, NumberTable truth, NumberTable predictions)
    {
        Experiment experiment = ExperimentOf(run);
        OrderedDictionary<string, object> content = new() { ["format"] = FormatVersion, ["results"] = scores };
        if (WithPredictions)
            (content["truth"], content["predictions"]) = (Described(truth), Described(predictions));
        DurableFile.Write(experiment.PathOf(run, $"{stem}.json"), file => JsonSerializer.Serialize(file, content, HistoryFile.Json));
        foreach ((string name, byte[] bytes) in scores.Files)
        {
            string inside = string.Join('/', name.Split('/').Select(part => OutputPaths.PlainName(part, nameof(ScoreSet.Files))));
            DurableFile.Write(experiment.PathOf(run, $"{stem}/{inside}"), file => file.Write(bytes));
        }
    }

    private Experiment ExperimentOf(IRunContext run) =>
        run.FindCallback<Experiment>() ?? throw new InvalidOperationException($"{Name} has no folder. Add an Experiment to the Callbacks.");
}
