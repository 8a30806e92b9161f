namespace TrainLoop.Tracking;

/// <summary>Asks Weights &amp; Biases to notify you each time that a series becomes worse than a threshold, or NaN.</summary>
/// <param name="Monitor">A name in the history, such as <c>val/loss</c>.</param>
/// <param name="Threshold">The worst value that is still fine.</param>
/// <param name="HigherIsBetter">By default, what the loop's metric or loss says.</param>
public sealed record WandbAlert(string Monitor, double Threshold, bool? HigherIsBetter = null);

/// <summary>
/// Sends a run to Weights &amp; Biases, by default with its final weights and 36 sample predictions. It speaks the protocol of that
/// service's own client, which is not documented and may change.
/// </summary>
public sealed class WandbTracker : TrackerCallback
{
    private const int LongestProject = 128;

    private readonly Uri _address;
    private readonly string? _key;

    /// <summary>A tracker for one account. With WANDB_MODE set to disabled or offline, it needs no key and sends nothing.</summary>
    /// <param name="apiKey">By default WANDB_API_KEY.</param>
    /// <param name="address">By default WANDB_BASE_URL, or else the public service.</param>
    public WandbTracker(string? apiKey = null, string? address = null)
    {
        _address = Setting.Address(Setting.Of(address, "WANDB_BASE_URL") ?? "https://api.wandb.ai", nameof(address));
        bool isOff = Setting.Of(null, "WANDB_MODE")?.ToUpperInvariant() is "DISABLED" or "OFFLINE" or "DRYRUN";
        _key = isOff ? null : Setting.Key(Setting.Required(apiKey, "WANDB_API_KEY", nameof(apiKey)), nameof(apiKey));
        (LogModel, Predictions) = (true, 36);
    }

    /// <summary>The user or team; by default WANDB_ENTITY, or else the key's own.</summary>
    public string? Entity { get; init; }

    /// <summary>The group of runs; by default WANDB_RUN_GROUP.</summary>
    public string? Group { get; init; }

    /// <summary>The run's id; by default WANDB_RUN_ID, or else one that follows from the run's start. A run that exists is continued.</summary>
    public string? RunId { get; init; }

    /// <summary>Where a local record is kept as well, in the run.jsonl of a <see cref="JsonLinesTracker"/>; by default, nowhere.</summary>
    public string? Folder { get; init; }

    /// <summary>The values to be notified about.</summary>
    public IList<WandbAlert> Alerts { get; init; } = [];

    /// <summary>The client to use, such as one with a proxy of your own.</summary>
    public HttpClient? HttpClient { get; init; }

    private protected override string ProjectVariable => "WANDB_PROJECT";

    private protected override string RunNameVariable => "WANDB_NAME";

    private protected override string? GivenId => Setting.Of(RunId, "WANDB_RUN_ID");

    private protected override string? GivenNotes => Setting.Of(null, "WANDB_NOTES");

    private protected override IEnumerable<string> GivenTags => Setting.Of(null, "WANDB_TAGS")?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) ?? [];

    private protected override TrackerCallback? LocalCopy => Folder is null ? null : field ??= new JsonLinesTracker(Path.Combine(Folder, "run.jsonl"))
    {
        Project = Setting.Of(Project, ProjectVariable),
        RunName = Setting.Of(RunName, RunNameVariable),
        Hyperparameters = Hyperparameters,
        Tags = [.. Tags, .. GivenTags],
        Notes = Notes ?? GivenNotes,
        EverySteps = EverySteps,
        LogModel = LogModel,
        ModelName = ModelName,
        Predictions = Predictions,
        PredictionSeed = PredictionSeed,
        Delivery = new() { Strict = Delivery.Strict },
    };

    /// <inheritdoc/>
    protected override IExperimentTracker? CreateTracker(IRunContext run)
    {
        if (Describe(run).Project is var project && (project.Length > LongestProject || project.Any(@"/\#?%:".Contains)))
            throw new InvalidOperationException(Invariant($@"Weights & Biases cannot have a project called '{Printable(project)}'. Give Project at most {LongestProject} characters, and none of / \ # ? % :."));
        if (GivenId is { } id && id.Any(":;,#?/'".Contains))
            throw new InvalidOperationException($"Weights & Biases cannot have a run with the id '{Printable(id)}'. Give RunId none of : ; , # ? / '.");
        WandbAlert[] alerts = [.. Alerts.Select(alert => alert with { HigherIsBetter = alert.HigherIsBetter ?? DirectionOf(run, alert.Monitor) })];
        if (_key is null)
            return null;
        var client = new ServiceClient(HttpClient, _key) { Authorization = _ => Task.FromResult<string?>(ServiceClient.Basic("api", _key)) };
        return new WandbRun(new(client, _address.Root()), alerts) { Entity = Setting.Of(Entity, "WANDB_ENTITY"), Group = Setting.Of(Group, "WANDB_RUN_GROUP") };
    }

    private static bool DirectionOf(IRunContext run, string name) => run.Directions.TryGetValue(name, out bool higherIsBetter) ? higherIsBetter
        : throw new InvalidOperationException($"An alert follows '{name}', but the loop records only {Quoted(run.Directions.Keys)}. Correct the name or, if a callback logs it, set HigherIsBetter.");
}
