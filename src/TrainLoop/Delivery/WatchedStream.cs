namespace TrainLoop.Callbacks;

/// <summary>
/// A file on its way to or from a service. It tells the courier that bytes are moving, keeps the length that it had at first
/// although a log may grow, and leaves the file open for the next attempt.
/// </summary>
internal sealed class WatchedStream(Stream file) : Stream
{
    // A server that trickles a byte now and then has not earned more time.
    private const int ProgressBytes = 1 << 16;

    private readonly Courier? _courier = Courier.Current;
    private long _moved;

    public override bool CanRead => file.CanRead;

    public override bool CanSeek => file.CanSeek;

    public override bool CanWrite => file.CanWrite;

    public override long Length { get; } = file.Length;

    public override long Position { get => file.Position; set => file.Position = value; }

    /// <summary>Opens a file without standing in the way of whoever writes, replaces or deletes it.</summary>
    public static FileStream OpenShared(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);

    public static WatchedStream FromStart(Stream file) => new(file) { Position = 0 };

    public override int Read(byte[] buffer, int offset, int count) => Moved(file.Read(buffer, offset, (int)Math.Clamp(Length - Position, 0, count)));

    public override void Write(byte[] buffer, int offset, int count) => file.Write(buffer, offset, Moved(count));

    public override long Seek(long offset, SeekOrigin origin) => origin == SeekOrigin.End ? Position = Length + offset : file.Seek(offset, origin);

    public override void Flush() => file.Flush();

    public override void SetLength(long value) => throw new NotSupportedException();

    private int Moved(int count)
    {
        if ((_moved += count) >= ProgressBytes)
        {
            _moved = 0;
            _courier?.NoteProgress(ofFile: true);
        }

        return count;
    }
}
