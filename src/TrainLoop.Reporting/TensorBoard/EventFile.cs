using System.Buffers;
using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;
using Google.Protobuf;
using Tensorboard;

namespace TrainLoop.Reporting;

/// <summary>Collects events and appends them to a file of their own. No file stays open, and none that is in doubt is appended to.</summary>
internal sealed class EventFile(string folder, long firstStep)
{
    private const string Prefix = "events.out.tfevents.";
    private const int MaxUnwrittenBytes = 64 << 20;

    private readonly ArrayBufferWriter<byte> _unwritten = new();
    private string? _path;
    private long _firstUnwrittenStep = firstStep;

    public int UnwrittenBytes => _unwritten.WrittenCount;

    public static double Now => (DateTimeOffset.UtcNow - DateTimeOffset.UnixEpoch).TotalSeconds;

    /// <summary>The event between its length and their checksums.</summary>
    public static byte[] Record(Event content)
    {
        const int Header = sizeof(long) + sizeof(uint);
        byte[] message = content.ToByteArray();
        int length = message.Length;
        byte[] record = new byte[Header + length + sizeof(uint)];
        BinaryPrimitives.WriteInt64LittleEndian(record, length);
        BinaryPrimitives.WriteUInt32LittleEndian(record.AsSpan(sizeof(long)), MaskedCrc(record.AsSpan(0, sizeof(long))));
        message.CopyTo(record, Header);
        BinaryPrimitives.WriteUInt32LittleEndian(record.AsSpan(Header + length), MaskedCrc(message));
        return record;
    }

    public static uint MaskedCrc(ReadOnlySpan<byte> data)
    {
        uint crc = uint.MaxValue;
        foreach (byte next in data)
            crc = BitOperations.Crc32C(crc, next);
        return BitOperations.RotateRight(~crc, 15) + 0xA282EAD8;
    }

    public void Add(long step, double time, Summary summary)
    {
        // A disk that stays full must not fill the memory as well.
        if (summary.Value.Count > 0 && UnwrittenBytes < MaxUnwrittenBytes)
            _unwritten.Write(Record(new Event { WallTime = time, Step = step, Summary = summary }));
    }

    /// <summary>Writes what has been added. All later events will have at least <paramref name="nextStep"/>.</summary>
    public void Flush(long nextStep)
    {
        if (UnwrittenBytes == 0)
            return;
        bool isNew = !File.Exists(_path);
        string path = isNew ? NextPath() : _path!;
        _path = null;
        using (var file = new FileStream(path, isNew ? FileMode.CreateNew : FileMode.Append, FileAccess.Write, FileShare.ReadWrite))
        {
            if (isNew)
            {
                file.Write(Record(new Event { WallTime = Now, FileVersion = "brain.Event:2" }));
                // Makes readers drop what earlier files have from this step on. They ignore a run's first such record, so each file has one.
                file.Write(Record(new Event { WallTime = Now, Step = _firstUnwrittenStep, SessionLog = new() { Status = SessionLog.Types.SessionStatus.Start } }));
            }

            file.Write(_unwritten.WrittenSpan);
        }

        (_path, _firstUnwrittenStep) = (path, nextStep);
        _unwritten.ResetWrittenCount();
    }

    // Readers take files in the order of their names, so this one must sort last even if the clock says otherwise.
    private string NextPath()
    {
        long latest = Directory.CreateDirectory(folder).EnumerateFiles(Prefix + "*")
            .Select(file => uint.TryParse(file.Name[Prefix.Length..].Split('.')[0], CultureInfo.InvariantCulture, out uint seconds) ? seconds : 0).DefaultIfEmpty().Max();
        return Path.Combine(folder, Invariant($"{Prefix}{Math.Max((long)Now, latest + 1):D10}.trainloop.{Environment.ProcessId}"));
    }
}
