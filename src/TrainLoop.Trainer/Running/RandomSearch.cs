namespace TrainLoop.Trainer;

/// <summary>
/// Trains a configuration several times, with values drawn from the spaces of its loss and optimizer, and chooses by the first
/// metric on the validation set. Keys that the configuration sets are not drawn. Each trial is a run of its own, and resumes as one.
/// </summary>
/// <param name="config">What the trials share. Its seed also decides the draws.</param>
public sealed class RandomSearch(TrainerConfig config)
{
    /// <summary>The number of runs. The first has the default values.</summary>
    public int Trials { get; init => field = (int)Require.Positive(value, nameof(Trials)); } = 20;

    /// <inheritdoc cref="TrainingJob.Registry"/>
    public Registry Registry { get; init; } = new();

    /// <inheritdoc cref="TrainingJob.Data"/>
    public TrainerData Data { get => field ??= Registry.Load(config); init; }

    /// <summary>Where a line for each trial is written; by default, standard output.</summary>
    public TextWriter Output { get; init; } = Console.Out;

    /// <summary>The folder of the trials, <c>search.json</c> and <c>best.yaml</c>.</summary>
    public string Folder => new RunFolder(config.Training.Folder).Search;

    /// <summary>Runs the trials that have not been run yet.</summary>
    /// <exception cref="TrainerException">The configuration has a mistake, or leaves nothing to draw or to choose by.</exception>
    public SearchReport Run(CancellationToken cancellationToken = default)
    {
        var objective = new Objective(config);
        (string Key, SearchDimension Dimension)[] space = [.. Open("loss_kwargs", objective.LossPart), .. Open("optimizer_kwargs", objective.OptimizerPart)];
        if (space.Length == 0)
            throw config.Root["training"].Mistake("sets every key that a search could draw. Remove those that you want searched from loss_kwargs and optimizer_kwargs.");
        string metric = $"{DataRequest.Validation}/{ConfiguredMetrics.From(config.Root, warn: _ => { }).FirstOrDefault().Key ?? throw config.Root["metrics"].Mistake("names nothing to choose by. Add AUROC.")}";
        if (!Data.Evaluation.ContainsKey(DataRequest.Validation))
            throw config.Root["dataset"]["eval_splits"].Mistake("lacks val, on which a search chooses. Add it.");
        Say(Data.Notes.Select(note => $"Note: {note}"));

        List<SearchTrial> trials = [];
        for (int number = 1; number <= Trials; number++)
        {
            Dictionary<string, string> values = space.ToDictionary(entry => entry.Key, entry => number == 1 ? entry.Dimension.Default
                : entry.Dimension.Draw(SeededRandom.For(config.Training.Seed, RandomPurpose.Callback, number, SeededRandom.Coordinate(entry.Key))));
            TrainerConfig trial = With(values, ("output_path", Yaml.Text(Folder)), ("experiment_name", Invariant($"trial-{number:D3}")), ("verbose", "0"));
            using var job = new TrainingJob(trial) { Data = Data, Registry = Registry };
            RunReport run = job.Run(cancellationToken);
            if (run.Outcome == RunOutcome.Cancelled)
                return new SearchReport(RunOutcome.Cancelled, metric, trials);
            trials.Add(new SearchTrial(number, trial.Training.Folder, values, run.Outcome == RunOutcome.Completed && run.Metrics.TryGetValue(metric, out double score) ? score : null));
            Say([Invariant($"Trial {number}/{Trials} | {metric}: {(trials[^1].Score is { } value ? Invariant($"{value:F4}") : "diverged")} | ")
                + string.Join(", ", space.Select(entry => $"{entry.Dimension.Key}: {values[entry.Key]}"))]);
        }

        var report = new SearchReport(RunOutcome.Completed, metric, trials);
        Json.Write(Path.Combine(Folder, "search.json"), report);
        if (report.Best is { } best)
        {
            TrainerConfig chosen = With(best.Values, ("experiment_name", Yaml.Text($"{config.Training.ExperimentName}_best")));
            DurableFile.WriteText(Path.Combine(Folder, "best.yaml"), $"{chosen}");
        }

        return report;
    }

    private IEnumerable<(string, SearchDimension)> Open(string section, MethodPart part) =>
        part.Space.Where(dimension => !config.Root["training"][section][dimension.Key].HasValue).Select(dimension => ($"{section}.{dimension.Key}", dimension));

    private TrainerConfig With(IReadOnlyDictionary<string, string> values, params (string Key, string Value)[] others) =>
        config.With(values.Select(value => (value.Key, value.Value)).Concat(others).Select(value => ($"training.{value.Key}", Yaml.Read(value.Value, config.Root.Origin with { Line = 0 }))));

    private void Say(IEnumerable<string> lines)
    {
        foreach (string line in config.Training.Verbosity > 0 ? lines : [])
            Output.WriteLine(line);
    }
}
