using Tensorboard;
using Value = Tensorboard.Summary.Types.Value;

namespace TrainLoop.Reporting.Tests;

/// <summary>Reads a folder of event files by the rules of TensorBoard's Python reader.</summary>
internal static class EventLog
{
    public static string[] Files(string folder) => [.. Directory.GetFiles(folder, "*tfevents*").Order(StringComparer.Ordinal)];

    public static IEnumerable<Event> Events(string file)
    {
        byte[] bytes = File.ReadAllBytes(file);
        for (int at = 0, length; at + 12 <= bytes.Length && at + 16 + (length = BitConverter.ToInt32(bytes, at)) <= bytes.Length; at += length + 16)
            yield return Event.Parser.ParseFrom(bytes, at + 12, length);
    }

    public static ILookup<string, (long Step, Value Value)> Read(string folder)
    {
        List<(long Step, Value Value)> points = [];
        int starts = 0;
        foreach (Event next in Files(folder).SelectMany(Events))
        {
            if (next.SessionLog?.Status == SessionLog.Types.SessionStatus.Start && ++starts > 1)
                points.RemoveAll(point => point.Step >= next.Step);
            points.AddRange(next.Summary?.Value.Select(value => (next.Step, value)) ?? []);
        }

        return points.ToLookup(point => point.Value.Tag);
    }

    public static string Numbers(this IEnumerable<(long Step, Value Value)> points) => string.Join(' ', points.Select(point => FormattableString.Invariant($"{point.Step}={point.Value.SimpleValue}")));

    public static string Words(this IEnumerable<(long Step, Value Value)> points) => points.Last().Value.Tensor.StringVal.Single().ToStringUtf8();
}
