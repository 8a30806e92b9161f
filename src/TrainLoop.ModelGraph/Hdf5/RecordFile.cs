using PureHDF;
using PureHDF.VOL.Native;

namespace TrainLoop.ModelGraph;

/// <summary>
/// Adds groups to an HDF5 file. PureHDF can only write whole files, so the old content and the new group go to a
/// temporary file that is then renamed over the old one: a kill at any moment leaves one or the other, complete.
/// </summary>
internal sealed class RecordFile
{
    private const string FormatAttribute = "trainloop/format";
    private const long Format = 1;

    private static readonly TimeSpan TurnPolling = TimeSpan.FromMilliseconds(5);

    // Compact datasets live in the object header, where other tools cannot always change them.
    private static readonly H5WriteOptions WriteOptions = new(PreferCompactDatasetLayout: false);

    private readonly string _path;

    // Renaming over a symbolic link would replace the link.
    public RecordFile(string path) =>
        _path = new FileInfo(path) is { LinkTarget: not null } link ? link.ResolveLinkTarget(returnFinalTarget: true)!.FullName : path;

    private string Folder => Path.GetDirectoryName(_path) ?? _path;

    /// <summary>Fails now for what would make <see cref="Add"/> fail after the nodes have run.</summary>
    public void Check()
    {
        if (!Directory.Exists(Folder))
            throw new DirectoryNotFoundException($"Cannot record to '{_path}': the folder '{Folder}' does not exist. Create it first.");
        if (Directory.Exists(_path))
            throw new RecordFileException(_path, "it is a folder");
        using FileStream turn = WaitForTurn();
        WithOldContent((_, _) => { });
    }

    public void Add(string groupName, H5Group group)
    {
        using FileStream turn = WaitForTurn();
        string temporary = Beside("writing");
        try
        {
            WithOldContent((content, old) =>
            {
                content.Add(groupName, group);
                content.Attributes[FormatAttribute] = Format;
                using var stream = new FileStream(temporary, FileMode.Create, FileAccess.ReadWrite);
                if (old is not null && !OperatingSystem.IsWindows())
                    File.SetUnixFileMode(temporary, File.GetUnixFileMode(_path));
                using (H5NativeWriter writer = content.BeginWrite(stream, WriteOptions))
                    old?.Fill(writer);
                stream.Flush(flushToDisk: true);
            });
            File.Move(temporary, _path, overwrite: true);
        }
        finally
        {
            File.Delete(temporary);
        }
    }

    private void WithOldContent(Action<H5File, RecordCopy?> use)
    {
        var content = new H5File();
        if (new FileInfo(_path) is not { Exists: true, Length: > 0 })
        {
            use(content, null);
            return;
        }

        // Asking for write access makes a read-only file an error, although renaming could replace it.
        using FileStream stream = Reading(() => new FileStream(_path, FileMode.Open, FileAccess.ReadWrite, FileShare.Read), "it cannot be opened for writing");
        using NativeFile source = Reading(() => H5File.Open(new ShallowStream(stream), leaveOpen: true), "it is not an HDF5 file");
        use(content, Reading(() => new RecordCopy(_path, OfKnownFormat(source), content), "it is damaged, or holds content that cannot be copied"));
    }

    private NativeFile OfKnownFormat(NativeFile source) =>
        source.AttributeExists(FormatAttribute) && source.Attribute(FormatAttribute).Read<long>() is not Format and var format
            ? throw new RecordFileException(_path, $"it has record format {format}, and this version of TrainLoop writes format {Format}")
            : source;

    // PureHDF throws plain Exception for whatever it cannot read.
    private T Reading<T>(Func<T> read, string problem)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not RecordFileException)
        {
            throw new RecordFileException(_path, $"{problem} ({error.GetBaseException().Message.TrimEnd('.')})", error);
        }
    }

    /// <summary>An exclusive lock shared by threads and processes. The system releases it when its holder dies.</summary>
    private FileStream WaitForTurn()
    {
        while (true)
        {
            try
            {
                return new FileStream(Beside("lock"), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, bufferSize: 0, FileOptions.DeleteOnClose);
            }
            catch (IOException error) when (IsHeldByAnother(error))
            {
                Thread.Sleep(TurnPolling);
            }
        }
    }

    // A sharing violation on Windows, EWOULDBLOCK elsewhere.
    private static bool IsHeldByAnother(IOException error) =>
        error.HResult == (OperatingSystem.IsWindows() ? unchecked((int)0x80070020) : OperatingSystem.IsLinux() ? 11 : 35);

    private string Beside(string suffix) => Path.Combine(Folder, $".{Path.GetFileName(_path)}.{suffix}");
}
