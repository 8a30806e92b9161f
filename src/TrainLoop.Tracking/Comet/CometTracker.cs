namespace TrainLoop.Tracking;

/// <summary>
/// Sends a run to Comet, by default with its final weights, its <see cref="Experiment"/>'s source and 9 sample predictions. Comet
/// takes one value to a request and limits those, so single steps' values are thinned as needed.
/// </summary>
public sealed class CometTracker : TrackerCallback
{
    private readonly Uri _address;
    private readonly string _key;

    /// <summary>A tracker for one account.</summary>
    /// <param name="apiKey">By default COMET_API_KEY.</param>
    /// <param name="address">By default COMET_URL_OVERRIDE, or else the public service.</param>
    public CometTracker(string? apiKey = null, string? address = null)
    {
        _key = Setting.Key(Setting.Required(apiKey, "COMET_API_KEY", nameof(apiKey)), nameof(apiKey));
        _address = Setting.Address(Setting.Of(address, "COMET_URL_OVERRIDE") ?? "https://www.comet.com", nameof(address));
        (LogModel, LogSource, Predictions) = (true, true, 9);
    }

    /// <summary>By default COMET_WORKSPACE, or else the key's own.</summary>
    public string? Workspace { get; init; }

    /// <summary>An existing experiment to continue; by default COMET_EXPERIMENT_KEY.</summary>
    public string? RunId { get; init; }

    /// <summary>The client to use, such as one with a proxy of your own.</summary>
    public HttpClient? HttpClient { get; init; }

    private protected override string ProjectVariable => "COMET_PROJECT_NAME";

    private protected override string? GivenId => Setting.Of(RunId, "COMET_EXPERIMENT_KEY");

    /// <inheritdoc/>
    protected override IExperimentTracker CreateTracker(IRunContext run)
    {
        // Python's client is given the address with this ending, so that is what the variable often holds.
        const string PythonEnding = "/clientlib";
        string root = _address.Root().EndsWith(PythonEnding, StringComparison.Ordinal) ? _address.Root()[..^PythonEnding.Length] : _address.Root();
        return new CometRun(new(HttpClient, _key) { Authorization = _ => Task.FromResult<string?>(_key) }, root, Setting.Of(Workspace, "COMET_WORKSPACE"));
    }
}
