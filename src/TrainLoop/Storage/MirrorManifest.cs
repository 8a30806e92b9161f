using System.Globalization;
using System.Text.Json;

namespace TrainLoop.Storage;

/// <summary>Says whose checkpoints a store holds, so that no other run takes them up or writes over them.</summary>
internal sealed record MirrorManifest(int Format, DateTimeOffset StartTime, string? Experiment = null)
{
    public const string Key = "mirror.json";
    public const int Version = 1;

    public static async Task<MirrorManifest?> ReadAsync(IArtifactStore store, CancellationToken cancellationToken)
    {
        using var content = new MemoryStream();
        if (!await store.GetAsync(Key, content, cancellationToken).ConfigureAwait(false))
            return null;
        try
        {
            content.Position = 0;
            using var text = new StreamReader(content);
            MirrorManifest manifest = JsonSerializer.Deserialize<MirrorManifest>(await text.ReadToEndAsync(cancellationToken).ConfigureAwait(false), HistoryFile.Json) ?? throw new JsonException();
            return manifest.Format is >= 1 and <= Version ? manifest : throw new DeliveryException(
                Invariant($"{Key} in {store} has format {manifest.Format}, and this TrainLoop reads formats up to {Version}"), DeliveryRecovery.GiveUp);
        }
        catch (JsonException)
        {
            throw new DeliveryException($"{Key} in {store} is damaged; delete it and start on an empty folder to resume the checkpoints there", DeliveryRecovery.GiveUp);
        }
    }

    /// <summary>The start of the run that wrote a checkpoint; null if the file does not tell.</summary>
    public static DateTimeOffset? StartTimeOf(string checkpoint)
    {
        try
        {
            using FileStream file = WatchedStream.OpenShared(checkpoint);
            object? stored = SnapshotFormat.Decode(SafetensorsHeader.Read(file).Metadata.GetValueOrDefault($"{SnapshotFormat.StatePrefix}run/start_time", ""));
            return DateTimeOffset.TryParseExact(stored as string, "O", CultureInfo.InvariantCulture, DateTimeStyles.None, out DateTimeOffset time) ? time : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    public async Task WriteAsync(IArtifactStore store, CancellationToken cancellationToken)
    {
        using var content = new MemoryStream(JsonSerializer.SerializeToUtf8Bytes(this, HistoryFile.Json));
        await store.PutAsync(Key, content, cancellationToken).ConfigureAwait(false);
    }
}
