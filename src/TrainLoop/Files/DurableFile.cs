using System.Collections.Concurrent;

namespace TrainLoop;

/// <summary>Replaces a file so that, whenever the process or the machine dies, it is either the old one or the new one.</summary>
internal static class DurableFile
{
    public const string TemporaryEnding = ".trainloop-tmp";

    // Network file systems may ignore the lock that otherwise tells a live file from a leftover.
    private static readonly ConcurrentDictionary<string, bool> Unfinished = new();

    public static void Write(string path, Action<Stream> write)
    {
        path = Path.GetFullPath(path);
        string folder = Path.GetDirectoryName(path)!, temporary = Path.Combine(folder, $".{Guid.NewGuid():N}{TemporaryEnding}");
        Disk disk = Disk.Current;
        Unfinished[temporary] = true;
        try
        {
            Directory.CreateDirectory(folder);
            // Open until it has its name, so that nobody takes it for a leftover.
            using FileStream file = disk.Create(temporary);
            write(file);
            disk.Flush(file);
            disk.Rename(temporary, path);
            disk.FlushFolder(folder);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"Cannot save {path}: {error.Message.TrimEnd('.')}. Check the folder and the free space on its disk; earlier files are intact.", error);
        }
        finally
        {
            RemoveIfUnused(temporary);
            Unfinished.TryRemove(temporary, out _);
        }
    }

    public static void WriteText(string path, string text) => Write(path, file => file.Write(System.Text.Encoding.UTF8.GetBytes(text)));

    /// <summary>Creates a folder, and removes the temporary files of processes that died while writing there.</summary>
    public static void PrepareFolder(string folder)
    {
        foreach (FileInfo file in Directory.CreateDirectory(folder).EnumerateFiles($"*{TemporaryEnding}").Where(file => !Unfinished.ContainsKey(file.FullName)))
            RemoveIfUnused(file.FullName);
    }

    private static void RemoveIfUnused(string path)
    {
        try
        {
            if (File.Exists(path))
                new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.None, 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Another writer has it open, or has just renamed it.
        }
    }
}
