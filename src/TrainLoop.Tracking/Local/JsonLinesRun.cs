using System.Text;
using System.Text.Json.Nodes;
using TrainLoop.Storage;

namespace TrainLoop.Tracking;

/// <summary>One run's lines in a file. docs/tracking.md describes them.</summary>
/// <param name="path">The file.</param>
/// <param name="firstStep">The steps that were finished when the run started.</param>
internal sealed class JsonLinesRun(string path, long firstStep) : IExperimentTracker
{
    private const int FormatVersion = 1;

    private readonly Dictionary<string, long> _lastSteps = [];
    private string _key = "";

    private string FilesFolder => $"{Path.GetFileNameWithoutExtension(path)}-files";

    public Task<string> StartAsync(RunDescription run, CancellationToken cancellationToken)
    {
        _key = run.Key;
        if (run.IsResumed && File.Exists(path))
            DropWhatWillBeRepeated();
        Append(new
        {
            type = "start",
            run = _key,
            format = FormatVersion,
            time = DateTimeOffset.UtcNow,
            resumed = run.IsResumed,
            project = run.Project,
            name = run.Name,
            tags = run.Tags,
            notes = run.Notes,
            settings = run.AllSettings(),
        });
        return Task.FromResult(_key);
    }

    public long? LastStepOf(string name) => _lastSteps.GetValueOrDefault(name, -1);

    public Task LogValuesAsync(IReadOnlyList<TrackedValue> values, CancellationToken cancellationToken) =>
        Append(values.Select(value => new { type = "value", run = _key, name = value.Name, step = value.Step, epoch = value.Epoch, value = value.Value, time = value.Time }));

    public async Task LogMediaAsync(IReadOnlyList<MediaItem> items, long step, CancellationToken cancellationToken)
    {
        List<object> records = [];
        foreach (MediaItem item in items)
        {
            string file = await StoreAsync($"media/{Fit.PathOf(item, step)}", new MemoryStream(item.Content.ToArray()), cancellationToken).ConfigureAwait(false);
            records.Add(new { type = "media", run = _key, name = item.Name, step, content_type = item.ContentType, note = item.Note, file });
        }

        await Append(records).ConfigureAwait(false);
    }

    public Task LogHistogramAsync(Histogram histogram, long step, CancellationToken cancellationToken) =>
        Append(new { type = "histogram", run = _key, name = histogram.Name, step, minimum = histogram.Minimum, maximum = histogram.Maximum, counts = histogram.Counts });

    public async Task LogArtifactAsync(string name, Stream content, CancellationToken cancellationToken) =>
        await Append(new { type = "artifact", run = _key, name, file = await StoreAsync(name, content, cancellationToken).ConfigureAwait(false) }).ConfigureAwait(false);

    public Task FinishAsync(RunOutcome outcome, CancellationToken cancellationToken) => Append(new { type = "finish", run = _key, outcome = $"{outcome}", time = DateTimeOffset.UtcNow });

    private async Task<string> StoreAsync(string name, Stream content, CancellationToken cancellationToken)
    {
        string file = $"{FilesFolder}/{_key}/{name}";
        await new FolderStore(Path.GetDirectoryName(path)!).PutAsync(file, content, cancellationToken).ConfigureAwait(false);
        return file;
    }

    /// <summary>Lines of other runs, and lines that cannot be read, stay as they are.</summary>
    private void DropWhatWillBeRepeated() => DurableFile.Write(path, file =>
    {
        using var writer = new StreamWriter(file, leaveOpen: true) { NewLine = "\n" };
        _lastSteps.Clear();
        foreach (string line in File.ReadLines(path))
        {
            JsonObject? record = Json.ObjectIn(line) is { } parsed && parsed.TextAt("run") == _key ? parsed : null;
            if (record.WholeAt("format") > FormatVersion)
                throw new DeliveryException($"{path} was written by a newer TrainLoop; update, or give another path", DeliveryRecovery.GiveUp);
            if (record.WholeAt("step") > firstStep)
                continue;
            if (record.TextAt("type") == "value" && record.TextAt("name") is { } name && record.WholeAt("step") is { } step)
                _lastSteps[name] = Math.Max(step, _lastSteps.GetValueOrDefault(name));
            writer.WriteLine(line);
            Courier.Current?.NoteProgress(ofFile: true);
        }
    });

    private Task Append(params IEnumerable<object> records)
    {
        using var file = new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.Read);
        file.Position = Math.Max(0, file.Length - 1);
        // A kill may have left half a line.
        string start = file.ReadByte() is -1 or '\n' ? "" : "\n";
        file.Write(Encoding.UTF8.GetBytes(start + string.Concat(records.Select(record => Json.Write(record) + "\n"))));
        return Task.CompletedTask;
    }
}
