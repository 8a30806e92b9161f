using System.Diagnostics;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking;

/// <summary>
/// One run in Weights &amp; Biases. Its own step must rise with every line, so that counts lines, and the charts are told to use
/// the training step instead. Nothing here advances until the server has taken it, so a retry writes the same lines again.
/// </summary>
internal sealed class WandbRun(WandbApi api, WandbAlert[] alerts) : IExperimentTracker
{
    private const string Axis = "global_step", OwnEntry = "_trainloop";
    private const int LongestTag = 64;
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(30);

    private readonly Stopwatch _silence = Stopwatch.StartNew();
    private readonly HashSet<WandbAlert> _raised = [];
    private Dictionary<string, string> _config = [], _summary = [];
    private Dictionary<string, long> _lastSteps = [], _lastStepsAtStart = [];
    private string[] _charts = [];
    private long _offset, _nextLine;
    private DateTimeOffset _start;

    public string? Entity { get; init; }

    public string? Group { get; init; }

    public async Task<string> StartAsync(RunDescription run, CancellationToken cancellationToken)
    {
        string id = run.Id ?? run.Key;
        JsonNode? stored = await api.OpenAsync(Entity, run.Project, id, cancellationToken).ConfigureAwait(false);
        (_config, _summary, _start) = (WandbJson.Members(stored.TextAt("config")), WandbJson.Members(stored.TextAt("summaryMetrics")), run.Config.StartTime);
        _offset = stored.WholeAt("historyLineCount") ?? 0;
        _nextLine = Math.Max(_offset, JsonNode.Parse(_summary.GetValueOrDefault("_step", "null")).WholeAt() + 1 ?? 0);
        _lastStepsAtStart = _lastSteps = (Json.ObjectIn(_summary.GetValueOrDefault(OwnEntry)) ?? []).ToDictionary(series => series.Key, series => series.Value.WholeAt() ?? -1);
        foreach ((string name, object? value) in run.AllSettings())
            _config[name] = $"{{\"value\":{Json.Write(value)}}}";
        _charts = [.. _lastSteps.Keys];
        string[] tags = [.. run.Tags.Where(tag => tag.Length > 0).Select(tag => Fit.Cut(tag, LongestTag))];
        await api.UpsertAsync(Config(_charts), stored is null ? run.Name : null, Group, run.Notes, tags.Length > 0 ? tags : null, cancellationToken).ConfigureAwait(false);
        return id;
    }

    public long? LastStepOf(string name) => _lastStepsAtStart.GetValueOrDefault(ColumnOf(name), -1);

    public async Task LogValuesAsync(IReadOnlyList<TrackedValue> values, CancellationToken cancellationToken)
    {
        List<Row> rows = [];
        foreach (TrackedValue value in values)
        {
            if (rows is not [.., var last] || (last.Step, last.Epoch) != (value.Step, value.Epoch) || last.Values.ContainsKey(ColumnOf(value.Name)))
                rows.Add(new(value.Step, value.Epoch, value.Time, []));
            rows[^1].Values[ColumnOf(value.Name)] = WandbJson.Number(value.Value);
        }

        foreach (WandbAlert alert in alerts)
            await WatchAsync(alert, [.. values.Where(value => value.Name == alert.Monitor)], cancellationToken).ConfigureAwait(false);
        await WriteAsync(rows, [], cancellationToken).ConfigureAwait(false);
    }

    public async Task LogMediaAsync(IReadOnlyList<MediaItem> items, long step, CancellationToken cancellationToken)
    {
        (string value, Dictionary<string, byte[]> files) = WandbJson.Of(items, step);
        await api.UploadAsync(files.ToDictionary(file => file.Key, file => (Stream)new MemoryStream(file.Value)), cancellationToken).ConfigureAwait(false);
        await WriteAsync([new(step, null, DateTimeOffset.UtcNow, new() { [ColumnOf(items[0].Name)] = value })], [.. files.Keys], cancellationToken).ConfigureAwait(false);
    }

    public Task LogHistogramAsync(Histogram histogram, long step, CancellationToken cancellationToken) =>
        WriteAsync([new(step, null, DateTimeOffset.UtcNow, new() { [ColumnOf(histogram.Name)] = WandbJson.Of(histogram) })], [], cancellationToken);

    public async Task LogArtifactAsync(string name, Stream content, CancellationToken cancellationToken)
    {
        await api.UploadAsync(new Dictionary<string, Stream> { [name] = content }, cancellationToken).ConfigureAwait(false);
        await StreamAsync(new { uploaded = new[] { name } }, cancellationToken).ConfigureAwait(false);
    }

    public Task KeepAliveAsync(CancellationToken cancellationToken) => _silence.Elapsed < Heartbeat ? Task.CompletedTask : StreamAsync(new { }, cancellationToken);

    // 255 is what the service's own client reports after Ctrl-C.
    public Task FinishAsync(RunOutcome outcome, CancellationToken cancellationToken) =>
        StreamAsync(new { complete = true, exitcode = outcome switch { RunOutcome.Failed => 1, RunOutcome.Cancelled => 255, _ => 0 } }, cancellationToken);

    private static string ColumnOf(string name) => name is Axis or "epoch" || name.StartsWith('_') ? $"logged/{name}" : name;

    private async Task WatchAsync(WandbAlert alert, TrackedValue[] values, CancellationToken cancellationToken)
    {
        bool IsFine(TrackedValue value) => alert.HigherIsBetter == true ? value.Value >= alert.Threshold : value.Value <= alert.Threshold;
        // At most one for each batch, so that a value that wavers about the threshold floods nobody.
        TrackedValue[] fresh = _raised.Contains(alert) ? [.. values.SkipWhile(value => !IsFine(value))] : values;
        if (Array.FindIndex(fresh, value => !IsFine(value)) is >= 0 and int index)
        {
            string text = Invariant($"{alert.Monitor} is {fresh[index].Value:G6} at step {fresh[index].Step}, which is worse than {alert.Threshold}.");
            try
            {
                await api.AlertAsync(alert.Monitor, text, cancellationToken).ConfigureAwait(false);
            }
            catch (DeliveryException error) when (error.Recovery != DeliveryRecovery.Retry)
            {
                // An account without alerts still takes values.
                Courier.Current?.Report($"for an alert, {error.Message}");
            }
        }

        if (values is [.., var latest])
            _ = IsFine(latest) ? _raised.Remove(alert) : _raised.Add(alert);
    }

    private async Task WriteAsync(List<Row> rows, string[] uploaded, CancellationToken cancellationToken)
    {
        Dictionary<string, string> summary = new(_summary);
        Dictionary<string, long> lastSteps = new(_lastSteps);
        List<string> lines = [];
        foreach (Row row in rows)
        {
            Dictionary<string, string> line = new(row.Values)
            {
                [Axis] = Json.Write(row.Step),
                ["_step"] = Json.Write(_nextLine + lines.Count),
                ["_timestamp"] = Json.Write(row.Time.ToUnixTimeMilliseconds() / 1000.0),
                ["_runtime"] = Json.Write((row.Time - _start).TotalSeconds),
            };
            if (row.Epoch is { } epoch)
                line["epoch"] = Json.Write(epoch);
            lines.Add(WandbJson.Line(line));
            foreach ((string name, string value) in line)
                summary[name] = value;
            foreach (string name in row.Values.Keys)
                lastSteps[name] = row.Step;
        }

        if (lastSteps.Keys.Except(_charts).Any())
        {
            string[] charts = [.. _charts.Union(lastSteps.Keys)];
            await api.UpsertAsync(Config(charts), null, null, null, null, cancellationToken).ConfigureAwait(false);
            _charts = charts;
        }

        // The summary comes back when the run is resumed, and so tells what the server has.
        summary[OwnEntry] = Json.Write(lastSteps);
        var files = new Dictionary<string, object>
        {
            ["wandb-history.jsonl"] = new { offset = _offset, content = lines },
            ["wandb-summary.json"] = new { offset = 0, content = new[] { WandbJson.Line(summary) } },
        };
        await StreamAsync(new { files, uploaded = uploaded.Length > 0 ? uploaded : null }, cancellationToken).ConfigureAwait(false);
        (_summary, _lastSteps, _offset, _nextLine) = (summary, lastSteps, _offset + lines.Count, _nextLine + lines.Count);
    }

    private async Task StreamAsync(object body, CancellationToken cancellationToken)
    {
        await api.StreamAsync(body, cancellationToken).ConfigureAwait(false);
        _silence.Restart();
    }

    // The members of a chart's definition go by their numbers in the client's protocol: 1 is its name, and 5 its axis's place in this list.
    private string Config(string[] charts)
    {
        IEnumerable<Dictionary<string, object>> definitions = charts
            .Select(name => new Dictionary<string, object> { ["1"] = name.Replace(".", "\\.", StringComparison.Ordinal), ["5"] = 1 }).Prepend(new() { ["1"] = Axis });
        return WandbJson.Line(new Dictionary<string, string>(_config) { ["_wandb"] = Json.Write(new { value = new { t = new { }, m = definitions } }) });
    }

    private sealed record Row(long Step, int? Epoch, DateTimeOffset Time, Dictionary<string, string> Values);
}
