using System.Text.Json.Nodes;
using TrainLoop.Storage;

namespace TrainLoop.Tracking;

/// <summary>One run over MLflow's REST interface. The server stores a repeated value or parameter once, so any call can be retried.</summary>
internal sealed class MlflowRun(ServiceClient client, string address) : IExperimentTracker
{
    private const string KeyTag = "trainloop_key", ProxyScheme = "mlflow-artifacts";

    private readonly Dictionary<string, long> _lastSteps = [];
    private readonly Dictionary<string, string> _keys = [];
    private string? _id, _artifacts;
    private bool _mayExist, _hasWarned;

    public required MlflowLimits Limits { get; init; }

    public string? ExperimentId { get; init; }

    public IArtifactStore? Store { get; init; }

    public async Task<string> StartAsync(RunDescription run, CancellationToken cancellationToken)
    {
        JsonNode? remote = (_id ?? run.Id) is { } id
            ? (await CallAsync($"runs/get?run_id={Uri.EscapeDataString(id)}", null, cancellationToken).ConfigureAwait(false)).At("run")
            : await FindOrCreateAsync(run, cancellationToken).ConfigureAwait(false);
        (_id, _artifacts) = (remote.Needed("info", "run_id"), ArtifactAddress(remote.TextAt("info", "artifact_uri")));
        foreach (JsonNode? metric in remote.ListAt("data", "metrics"))
            _lastSteps[metric.Needed("key")] = metric.WholeAt("step") ?? 0;
        if (remote.TextAt("info", "status") != "RUNNING")
            await CallAsync("runs/update", new { run_id = _id, status = "RUNNING" }, cancellationToken).ConfigureAwait(false);
        await DescribeAsync(run, remote, cancellationToken).ConfigureAwait(false);
        return _id;
    }

    public long? LastStepOf(string name) => _lastSteps.GetValueOrDefault(KeyOf(name), -1);

    public async Task LogValuesAsync(IReadOnlyList<TrackedValue> values, CancellationToken cancellationToken)
    {
        foreach (TrackedValue[] batch in values.Chunk(Limits.MetricsPerBatch))
        {
            var metrics = batch.Select(value => new { key = KeyOf(value.Name), value = value.Value, timestamp = value.Time.ToUnixTimeMilliseconds(), step = value.Step });
            await CallAsync("runs/log-batch", new { run_id = _id, metrics }, cancellationToken).ConfigureAwait(false);
        }
    }

    public async Task LogMediaAsync(IReadOnlyList<MediaItem> items, long step, CancellationToken cancellationToken)
    {
        foreach (MediaItem item in items)
            await LogArtifactAsync($"media/{Fit.PathOf(item, step)}", new MemoryStream(item.Content.ToArray()), cancellationToken).ConfigureAwait(false);
    }

    public async Task LogArtifactAsync(string name, Stream content, CancellationToken cancellationToken)
    {
        if (_artifacts is not null)
        {
            await client.PutAsync($"{_artifacts}/{Fit.InAddress(name)}", address, content, [], cancellationToken).ConfigureAwait(false);
        }
        else if (Store is not null)
        {
            await Store.PutAsync($"{Fit.Path(_id!)}/{name}", content, cancellationToken).ConfigureAwait(false);
        }
        else if (!_hasWarned)
        {
            _hasWarned = true;
            Warn($"The MLflow server keeps files in a store of its own, so {name} was not sent, and no other file will be. Give MlflowTracker an ArtifactStore.");
        }
    }

    public Task FinishAsync(RunOutcome outcome, CancellationToken cancellationToken)
    {
        string status = outcome switch { RunOutcome.Failed => "FAILED", RunOutcome.Cancelled => "KILLED", _ => "FINISHED" };
        return CallAsync("runs/update", new { run_id = _id, status, end_time = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() }, cancellationToken);
    }

    private static bool HasTag(JsonNode? run, string key, string value) => run.ListAt("data", "tags").Any(tag => tag.TextAt("key") == key && tag.TextAt("value") == value);

    private Task<JsonObject> CallAsync(string path, object? body, CancellationToken cancellationToken) => client.CallAsync($"{address}/api/2.0/mlflow/{path}", body, cancellationToken);

    private string KeyOf(string name) => _keys.TryGetValue(name, out string? key) ? key : _keys[name] = Fit.Path(name, MlflowLimits.Key);

    private async Task<JsonNode?> FindOrCreateAsync(RunDescription run, CancellationToken cancellationToken)
    {
        string experiment = ExperimentId ?? await ExperimentAsync(Fit.Cut(run.Project, Limits.ExperimentName), cancellationToken).ConfigureAwait(false);
        // The server picks the id, so its answer may have been lost, or have come after the last checkpoint.
        if (run.IsResumed || _mayExist)
        {
            JsonObject found = await CallAsync("runs/search", new { experiment_ids = new[] { experiment }, filter = $"tags.{KeyTag} = '{run.Key}'" }, cancellationToken).ConfigureAwait(false);
            if (found.ListAt("runs").FirstOrDefault(other => HasTag(other, KeyTag, run.Key)) is { } own)
                return own;
        }

        _mayExist = true;
        var request = new
        {
            experiment_id = experiment,
            run_name = Fit.Cut(run.Name, MlflowLimits.Key),
            start_time = run.Config.StartTime.ToUnixTimeMilliseconds(),
            tags = new[] { new { key = KeyTag, value = run.Key } },
        };
        return (await CallAsync("runs/create", request, cancellationToken).ConfigureAwait(false)).At("run");
    }

    private async Task<string> ExperimentAsync(string name, CancellationToken cancellationToken)
    {
        async Task<string?> FindAsync()
        {
            try
            {
                JsonObject found = await CallAsync($"experiments/get-by-name?experiment_name={Uri.EscapeDataString(name)}", null, cancellationToken).ConfigureAwait(false);
                return found.TextAt("experiment", "lifecycle_stage") != "deleted" ? found.Needed("experiment", "experiment_id")
                    : throw new DeliveryException($"the experiment '{name}' has been deleted; restore it, or set another Project", DeliveryRecovery.GiveUp);
            }
            catch (DeliveryException error) when (error.Status == 404)
            {
                return null;
            }
        }

        if (await FindAsync().ConfigureAwait(false) is { } id)
            return id;
        try
        {
            return (await CallAsync("experiments/create", new { name }, cancellationToken).ConfigureAwait(false)).Needed("experiment_id");
        }
        catch (DeliveryException error) when (error.Status == 400)
        {
            // Another run of the same sweep may have been quicker.
            return await FindAsync().ConfigureAwait(false) ?? throw new DeliveryException(error.Message, error.Recovery);
        }
    }

    private async Task DescribeAsync(RunDescription run, JsonNode? remote, CancellationToken cancellationToken)
    {
        Dictionary<string, string> tags = new(run.Config.ToDictionary()), parameters = [];
        foreach (string tag in run.Tags)
            tags[tag] = "true";
        if (run.Notes is not null)
            tags["mlflow.note.content"] = run.Notes;
        foreach ((string name, object? value) in run.Hyperparameters)
        {
            (string key, string text) = (KeyOf(name), Fit.Cut(RunDescription.TextOf(value), Limits.ParamValue));
            // A parameter can be written only once.
            if (remote.ListAt("data", "params").FirstOrDefault(stored => stored.TextAt("key") == key) is not { } stored)
                parameters[key] = text;
            else if ((stored.TextAt("value") ?? "") != text)
                tags[$"changed.{name}"] = text;
        }

        foreach (var batch in tags.Select(tag => new { key = Fit.Path(tag.Key, Limits.TagKey), value = Fit.Cut(tag.Value, Limits.TagValue) }).Chunk(MlflowLimits.TextsPerBatch))
            await DescribeAsync(new { run_id = _id, tags = batch }, cancellationToken).ConfigureAwait(false);
        foreach (var batch in parameters.Select(parameter => new { key = parameter.Key, value = parameter.Value }).Chunk(MlflowLimits.TextsPerBatch))
            await DescribeAsync(new { run_id = _id, @params = batch }, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>An older server's tighter limits on texts must not cost the run its values.</summary>
    private async Task DescribeAsync(object batch, CancellationToken cancellationToken)
    {
        try
        {
            await CallAsync("runs/log-batch", batch, cancellationToken).ConfigureAwait(false);
        }
        catch (DeliveryException error) when (error.Recovery == DeliveryRecovery.Skip)
        {
            Courier.Current?.Report(error.Message);
        }
    }

    /// <summary>Null if the client is expected to write to the server's store itself.</summary>
    private string? ArtifactAddress(string? location)
    {
        if (!Uri.TryCreate(location, UriKind.Absolute, out Uri? uri) || uri.Scheme is not ("http" or "https" or ProxyScheme))
            return null;
        var home = new Uri(address);
        return uri.Scheme != ProxyScheme ? uri.Root()
            : $"{home.Scheme}://{(uri.Authority.Length > 0 ? uri.Authority : home.Authority)}{home.AbsolutePath.TrimEnd('/')}/api/2.0/mlflow-artifacts/artifacts/{uri.AbsolutePath.Trim('/')}";
    }
}
