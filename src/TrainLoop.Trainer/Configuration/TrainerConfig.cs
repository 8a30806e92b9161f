namespace TrainLoop.Trainer;

/// <summary>A configuration: a YAML file over the defaults, with overrides over both and its references filled in.</summary>
public sealed class TrainerConfig
{
    private const string Defaults = """
        dataset: {eval_splits: [val], kwargs: {}}
        model: {}
        metrics: [AUROC]
        metric_kwargs: []
        training:
          loss: AUCMLoss
          loss_kwargs: {}
          optimizer: PESG
          optimizer_kwargs: {}
          SEED: 42
          batch_size: 128
          eval_batch_size: 128
          sampling_rate: 0.5
          epochs: 50
          decay_epochs: []
          decay_factor: 10.0
          num_workers: 2
          output_path: ./output
          resume_from_checkpoint: true
          save_checkpoint_every: 5
          project_name: libauc
          experiment_name: run
          verbose: 1
          num_tasks: null
          evaluate_training_set: false
          device: null
          tracker: null
        """;

    private const string GraphDefaults = "training: {experiment_name: run_graph, evaluate_training_set: true}", RankingDefaults = "metrics: [NDCG]";

    private TrainerConfig(Setting unresolved)
    {
        Root = new References(unresolved).Resolve();
        Setting known = Yaml.Read(Defaults, Root.Origin);
        if (Root.Keys.Intersect(known["training"].Keys).FirstOrDefault() is { } misplaced)
            throw Root[misplaced].Mistake("belongs under 'training'. Indent it there.");
        Root.Allow(known.Keys);
        Root["dataset"].Allow("name", "eval_splits", "kwargs");
        Training = new TrainingArguments(Root["training"].Allow(known["training"].Keys));
    }

    /// <summary>The whole configuration.</summary>
    public Setting Root { get; }

    /// <summary>The <c>training</c> section, checked.</summary>
    public TrainingArguments Training { get; }

    /// <summary>Reads a file. Its relative paths start from its folder.</summary>
    /// <param name="path">The YAML file.</param>
    /// <param name="overrides">Values that beat the file's, by keys such as <c>training.epochs</c>. Their paths start from the working folder.</param>
    /// <exception cref="TrainerException">The file is missing, or has a mistake.</exception>
    public static TrainerConfig Load(string path, IReadOnlyDictionary<string, string>? overrides = null) =>
        Read(TextFile.Read(path, Yaml.LargestFile), new Origin(path, Paths.FolderOf(path)), overrides);

    /// <summary>Reads YAML text.</summary>
    /// <param name="yaml">The configuration; an empty one has the defaults.</param>
    /// <param name="folder">Where relative paths start; by default, the working folder.</param>
    /// <param name="overrides">As for <see cref="Load"/>.</param>
    /// <exception cref="TrainerException">The text has a mistake.</exception>
    public static TrainerConfig Parse(string yaml, string folder = ".", IReadOnlyDictionary<string, string>? overrides = null) =>
        Read(yaml, new Origin("YAML", Path.GetFullPath(folder)), overrides);

    /// <summary>The configuration as YAML, with its defaults.</summary>
    public override string ToString() => Yaml.Write(Root);

    internal TrainerConfig With(IEnumerable<(string Key, Setting Value)> values) => new(values.Aggregate(Root, (root, entry) => root.With(entry.Key, entry.Value)));

    internal static Setting Overridden(Setting map, IReadOnlyDictionary<string, string>? overrides)
    {
        var commandLine = new Origin("The command line", Environment.CurrentDirectory);
        return overrides?.Aggregate(map, (root, entry) => root.With(entry.Key, new Setting(commandLine, entry.Key) { Scalar = entry.Value })) ?? map;
    }

    private static TrainerConfig Read(string yaml, Origin file, IReadOnlyDictionary<string, string>? overrides)
    {
        Setting given = Yaml.Read(yaml, file), defaults = Unlined(Yaml.Read(Defaults, file));
        if (given["dataset"]["name"].Scalar is { } name && GraphDatasets.Has(name))
            defaults = Unlined(Yaml.Read(GraphDefaults, file)).Over(defaults);
        if (Method.Ranking.Equals(given["training"]["loss"].Scalar, StringComparison.OrdinalIgnoreCase))
            defaults = Unlined(Yaml.Read(RankingDefaults, file)).Over(defaults);
        return new TrainerConfig(Overridden(given.Over(defaults), overrides));
    }

    /// <summary>A default stands in no line of the user's file.</summary>
    private static Setting Unlined(Setting setting) => new(setting.Origin with { Line = 0 }, setting.Key)
    {
        Scalar = setting.Scalar,
        List = setting.List?.ConvertAll(Unlined),
        Map = setting.Map is null ? null : new(setting.Map.Select(entry => KeyValuePair.Create(entry.Key, Unlined(entry.Value)))),
    };
}
