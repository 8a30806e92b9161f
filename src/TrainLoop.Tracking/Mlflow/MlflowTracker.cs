using TrainLoop.Storage;

namespace TrainLoop.Tracking;

/// <summary>Sends a run to an MLflow tracking server, or to an Azure ML workspace. <see cref="ServiceCallback.Project"/> is MLflow's experiment.</summary>
public sealed class MlflowTracker : TrackerCallback
{
    private const string AzureScheme = "azureml://";

    private readonly Uri _address;
    private readonly bool _isAzure;
    private readonly string? _token, _user, _password;

    /// <summary>A tracker for one server. A user and password come from the address, or from MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD.</summary>
    /// <param name="address">An http, https or azureml address; by default MLFLOW_TRACKING_URI.</param>
    /// <param name="token">A bearer token; by default MLFLOW_TRACKING_TOKEN, if that is set.</param>
    public MlflowTracker(string? address = null, string? token = null)
    {
        address = Setting.Required(address, "MLFLOW_TRACKING_URI", nameof(address));
        _isAzure = address.StartsWith(AzureScheme, StringComparison.OrdinalIgnoreCase);
        _address = Setting.Address(_isAzure ? $"https://{address[AzureScheme.Length..]}" : address, nameof(address));
        if (Setting.Of(null, "MLFLOW_TRACKING_AUTH") is not null || Setting.Of(null, "MLFLOW_TRACKING_AWS_SIGV4")?.ToUpperInvariant() is "TRUE" or "1")
            throw new NotSupportedException("MLFLOW_TRACKING_AUTH and MLFLOW_TRACKING_AWS_SIGV4 need Python. Unset them, and give a token or an HttpClient that signs its requests.");
        _token = Setting.Of(token, "MLFLOW_TRACKING_TOKEN") is { } found ? Setting.Key(found, nameof(token)) : null;
        // Python's client prefers the password too, but what the caller wrote comes before the environment.
        (_user, _password) = _address.UserInfo.Split(':', 2) is [var user, var password] ? (Uri.UnescapeDataString(user), Uri.UnescapeDataString(password))
            : token is null ? (Setting.Of(null, "MLFLOW_TRACKING_USERNAME"), Setting.Of(null, "MLFLOW_TRACKING_PASSWORD")) : (null, null);
    }

    /// <summary>Asked before each request, for tokens that expire, as Azure's do. It should cache them.</summary>
    public Func<CancellationToken, Task<string>>? TokenProvider { private get; init; }

    /// <summary>The client to use, such as one with certificates of your own.</summary>
    public HttpClient? HttpClient { get; init; }

    /// <summary>An existing run to continue; by default MLFLOW_RUN_ID, which an Azure ML job sets.</summary>
    public string? RunId { get; init; }

    /// <summary>Where files go, under the run's id, if the server does not take them itself. Azure ML does not.</summary>
    public IArtifactStore? ArtifactStore { get; init; }

    private protected override string ProjectVariable => "MLFLOW_EXPERIMENT_NAME";

    private protected override string? GivenId => Setting.Of(RunId, "MLFLOW_RUN_ID");

    /// <inheritdoc/>
    protected override IExperimentTracker CreateTracker(IRunContext run) => new MlflowRun(new(HttpClient, _token, _password) { Authorization = AuthorizeAsync }, _address.Root())
    {
        Limits = _isAzure ? MlflowLimits.Azure : MlflowLimits.Stock,
        ExperimentId = Project is null ? Setting.Of(null, "MLFLOW_EXPERIMENT_ID") : null,
        Store = ArtifactStore,
    };

    private async Task<string?> AuthorizeAsync(CancellationToken cancellationToken) =>
        TokenProvider is not null ? $"Bearer {Setting.Key((await TokenProvider(cancellationToken).ConfigureAwait(false)).Trim(), "token")}"
        : _user is not null && _password is not null ? ServiceClient.Basic(_user, _password)
        : _token is null ? null : $"Bearer {_token}";
}
