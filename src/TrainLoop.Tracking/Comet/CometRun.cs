using System.Diagnostics;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking;

/// <summary>One experiment over Comet's REST interface.</summary>
internal sealed class CometRun(ServiceClient client, string address, string? workspace) : IExperimentTracker
{
    // Comet allows a key 15,000 requests an hour. This makes 14,900 at the most.
    private const double RequestsPerSecond = 4, Burst = 500;

    private readonly Stopwatch _sinceRefill = Stopwatch.StartNew(), _sinceHeartbeat = new();
    private double _allowance = Burst;
    private TimeSpan _heartbeat;
    private string? _key;
    private bool _isNew;
    private long _start;
    private (object Subject, Queue<Func<CancellationToken, Task>> Requests)? _unfinished;

    public async Task<string> StartAsync(RunDescription run, CancellationToken cancellationToken)
    {
        (_key, _start) = (_key ?? run.Id, run.Config.StartTime.ToUnixTimeMilliseconds());
        if (_key is null)
        {
            JsonObject created = await CallAsync("create", new { workspaceName = workspace, projectName = run.Project, experimentName = run.Name }, cancellationToken).ConfigureAwait(false);
            (_key, _isNew) = (created.Needed("experimentKey"), true);
        }

        IEnumerable<(string, object)> Requests()
        {
            foreach ((string name, object? value) in run.AllSettings())
                yield return ("parameter", new { experimentKey = _key, parameterName = name, parameterValue = RunDescription.TextOf(value) });
            if (run.Tags.Count > 0)
                yield return ("tags", new { experimentKey = _key, addedTags = run.Tags });
            if (run.Notes is not null)
                yield return ("log-other", new { experimentKey = _key, key = "notes", value = run.Notes });
        }

        await SendEachOnceAsync(run, Requests().Select(Post), cancellationToken).ConfigureAwait(false);
        return _key;
    }

    public long? LastStepOf(string name) => _isNew ? -1 : null;

    public Task LogValuesAsync(IReadOnlyList<TrackedValue> values, CancellationToken cancellationToken) => SendEachOnceAsync(
        values,
        Thinned(values).Select(value => Post(("metric", new
        {
            experimentKey = _key,
            metricName = value.Name,
            metricValue = Invariant($"{value.Value:R}"),
            step = value.Step,
            epoch = value.Epoch,
            timestamp = value.Time.ToUnixTimeMilliseconds(),
        }))),
        cancellationToken);

    public Task LogMediaAsync(IReadOnlyList<MediaItem> items, long step, CancellationToken cancellationToken) => SendEachOnceAsync(
        items,
        items.Select(item => (Func<CancellationToken, Task>)(token => UploadAsync(
            Fit.PathOf(item, step), new MemoryStream(item.Content.ToArray()), Invariant($"&step={step}{(item.ContentType is MediaItem.Png or MediaItem.Svg ? "&type=image" : "")}"), token))),
        cancellationToken);

    public Task LogArtifactAsync(string name, Stream content, CancellationToken cancellationToken) => UploadAsync(name, content, "", cancellationToken);

    public async Task KeepAliveAsync(CancellationToken cancellationToken)
    {
        if (_sinceHeartbeat.Elapsed < _heartbeat)
            return;
        JsonObject status = await CallAsync($"set-status?experimentKey={Uri.EscapeDataString(_key!)}", null, cancellationToken).ConfigureAwait(false);
        // Half of it, since this is asked only now and then.
        _heartbeat = TimeSpan.FromMilliseconds(Math.Clamp(status.WholeAt("isAliveBeatDurationMillis") ?? 10_000, 2_000, 600_000) / 2);
        _sinceHeartbeat.Restart();
    }

    public async Task FinishAsync(RunOutcome outcome, CancellationToken cancellationToken)
    {
        await CallAsync("log-other", new { experimentKey = _key, key = "outcome", value = $"{outcome}" }, cancellationToken).ConfigureAwait(false);
        await CallAsync("set-start-end-time", new { experimentKey = _key, startTimeMillis = _start, endTimeMillis = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() }, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Single steps share half of the allowance, evenly spaced and ending with the latest. The history's values all stay.</summary>
    private IEnumerable<TrackedValue> Thinned(IReadOnlyList<TrackedValue> values)
    {
        static bool IsOfStep(TrackedValue value) => value.Name.StartsWith(TrackedValue.StepPrefix, StringComparison.Ordinal);
        long[] steps = [.. values.Where(IsOfStep).Select(value => value.Step).Distinct().Reverse()];
        double ofSteps = values.Count(IsOfStep), room = Refill() - (Burst / 2) - (values.Count - ofSteps);
        int stride = (int)Math.Max(1, Math.Ceiling(ofSteps / Math.Max(1, room)));
        HashSet<long> kept = room < 1 ? [] : [.. steps.Where((_, index) => index % stride == 0)];
        foreach (TrackedValue value in values.Where(value => !IsOfStep(value) || kept.Contains(value.Step)))
            yield return value;
    }

    private double Refill()
    {
        _allowance = Math.Min(Burst, _allowance + (_sinceRefill.Elapsed.TotalSeconds * RequestsPerSecond));
        _sinceRefill.Restart();
        return _allowance;
    }

    private Func<CancellationToken, Task> Post((string Path, object Body) request) => cancellationToken => CallAsync(request.Path, request.Body, cancellationToken);

    /// <summary>Comet would store a repeated value twice, so a retry carries on at the request that failed.</summary>
    private async Task SendEachOnceAsync(object subject, IEnumerable<Func<CancellationToken, Task>> requests, CancellationToken cancellationToken)
    {
        if (!ReferenceEquals(_unfinished?.Subject, subject))
            _unfinished = (subject, new(requests));
        for (Queue<Func<CancellationToken, Task>> left = _unfinished!.Value.Requests; left.Count > 0; left.Dequeue())
        {
            try
            {
                await left.Peek()(cancellationToken).ConfigureAwait(false);
            }
            catch (DeliveryException error) when (error.Recovery == DeliveryRecovery.Skip)
            {
                Courier.Current?.Report(error.Message);
            }
        }
    }

    private async Task UploadAsync(string name, Stream content, string query, CancellationToken cancellationToken)
    {
        using var form = new MultipartFormDataContent { { new StreamContent(content), "file", Path.GetFileName(name) } };
        await CallAsync($"upload-asset?experimentKey={Uri.EscapeDataString(_key!)}&fileName={Uri.EscapeDataString(name)}&overwrite=true{query}", form, cancellationToken).ConfigureAwait(false);
    }

    private async Task<JsonObject> CallAsync(string path, object? body, CancellationToken cancellationToken)
    {
        if (Refill() < 1)
            await Task.Delay(TimeSpan.FromSeconds((1 - _allowance) / RequestsPerSecond), cancellationToken).ConfigureAwait(false);
        _allowance--;
        return await client.CallAsync($"{address}/api/rest/v2/write/experiment/{path}", body, cancellationToken).ConfigureAwait(false);
    }
}
