using System.Text.Json;

namespace TrainLoop;

internal static class RecordGathering
{
    /// <summary>Every rank's plain records, in rank order. Every rank must call.</summary>
    public static T[] GatherRecords<T>(this IProcessGroup world, IEnumerable<T> records, string purpose) => world.Size == 1 ? [.. records]
        : [.. world.AllGather(JsonSerializer.SerializeToUtf8Bytes(records, HistoryFile.Json), purpose).SelectMany(bytes => JsonSerializer.Deserialize<T[]>(bytes, HistoryFile.Json)!)];
}
