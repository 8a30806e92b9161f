using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>The steps of a durable write. Tests put in a disk on which each of them can fail.</summary>
internal partial class Disk
{
    public static Disk Current { get; set; } = new();

    public virtual FileStream Create(string path) => new(path, FileMode.CreateNew, FileAccess.Write, FileShare.Read | FileShare.Delete, bufferSize: 1 << 16);

    public virtual void Flush(FileStream file) => file.Flush(flushToDisk: true);

    public virtual void Rename(string from, string to) => File.Move(from, to, overwrite: true);

    /// <summary>Makes a rename survive a power cut. Windows has no such step, and some file systems refuse it.</summary>
    public virtual void FlushFolder(string folder)
    {
        const int ReadOnly = 0, InputOutputError = 5, NoSpace = 28;
        if (OperatingSystem.IsWindows() || Open(folder, ReadOnly) is not (>= 0 and int descriptor))
            return;
        int error = Fsync(descriptor) == 0 ? 0 : Marshal.GetLastPInvokeError();
        _ = Close(descriptor);
        if (error is InputOutputError or NoSpace)
            throw new IOException(Marshal.GetPInvokeErrorMessage(error));
    }

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    private static partial int Fsync(int descriptor);

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int Close(int descriptor);
}
