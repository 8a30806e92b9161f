using System.Globalization;
using System.Text.RegularExpressions;
using TrainLoop.Storage;

namespace TrainLoop;

/// <summary>A run's folder of checkpoints, locked against other runs until disposed.</summary>
internal sealed partial class CheckpointFolder : IDisposable
{
    public const string LockName = ".trainloop-lock";

    private readonly string _folder;
    private readonly FileStream _lock;
    private readonly List<string> _damaged = [];

    public CheckpointFolder(CheckpointOptions options)
    {
        (Options, _folder) = (options, Path.GetFullPath(options.Folder));
        string lockPath = Path.Combine(_folder, LockName);
        try
        {
            Directory.CreateDirectory(_folder);
            // The system drops the lock when the process dies, so a file that a kill left behind stops nobody.
            _lock = new FileStream(lockPath, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new IOException(
                error is IOException && File.Exists(lockPath)
                    ? $"Another run is using the checkpoint folder {_folder}. Give each run a folder of its own, or wait for that run to end."
                    : $"Cannot keep checkpoints in {_folder}: {error.Message} Give Checkpoints a folder that can be written to.",
                error);
        }

        DurableFile.PrepareFolder(_folder);
    }

    public CheckpointOptions Options { get; }

    /// <summary>The checkpoints in a folder, newest first.</summary>
    public static string[] List(string folder) => !Directory.Exists(folder) ? [] :
        [.. Directory.EnumerateFiles(folder).Select(path => (Path: path, Step: OwnName().Match(Path.GetFileName(path)).Groups[1])).Where(file => file.Step.Success)
            .OrderByDescending(file => long.Parse(file.Step.ValueSpan, CultureInfo.InvariantCulture)).Select(file => file.Path)];

    /// <summary>Null if there is no checkpoint at all.</summary>
    public T? ReadNewestIntact<T>(Func<string, T> read)
        where T : class
    {
        List<DamagedFileException> errors = [];
        foreach (string path in List(_folder))
        {
            try
            {
                T intact = read(path);
                errors.ForEach(error => Warn($"{error.Path} is damaged: {error.Problem}. Resuming from {Path.GetFileName(path)} instead."));
                return intact;
            }
            catch (DamagedFileException error)
            {
                errors.Add(error);
                _damaged.Add(path);
            }
        }

        return errors.Count == 0 ? null : throw new InvalidDataException(
            $"Every checkpoint in {_folder} is damaged. Restore one from a copy, or move them away to start afresh."
            + string.Concat(errors.Select(error => $"{Environment.NewLine}- {Path.GetFileName(error.Path)}: {error.Problem}")));
    }

    /// <summary>They would otherwise count as the newest, and push good ones out.</summary>
    public void SetDamagedAside() => _damaged.ForEach(path => File.Move(path, $"{path}.damaged", overwrite: true));

    /// <summary>Writes a checkpoint and then deletes old ones. Weights with NaN in them never cost a good checkpoint.</summary>
    public string Write(Snapshot snapshot, long step, bool isStopped)
    {
        string path = Path.Combine(_folder, Invariant($"checkpoint-{step:D9}.safetensors"));
        string? spoilt = FirstWithNaN(snapshot.Weights);
        // A run that goes on may mean its NaN, so only a stopped one loses its place in the order.
        path += spoilt is not null && isStopped ? ".diverged" : "";
        SnapshotWriter.Write(path, snapshot.Weights, snapshot.State);
        if (spoilt is not null)
        {
            Warn($"'{spoilt}' holds NaN, so earlier checkpoints are kept{(isStopped ? $", and the stopped run is set aside as {path}" : "")}.");
            return path;
        }

        foreach (string old in List(_folder).Skip(Options.KeepLast ?? int.MaxValue))
            File.Delete(old);
        return path;
    }

    public void Dispose() => _lock.Dispose();

    private static string? FirstWithNaN(StateBag weights)
    {
        using DisposeScope scope = NewDisposeScope();
        using SingleComputeThread oneThread = SingleComputeThread.Enter();
        return weights.Entries.FirstOrDefault(entry => ((Tensor)entry.Value).isnan().any().ToNumber() != 0).Name;
    }

    [GeneratedRegex(@"^checkpoint-([0-9]{9}|[1-9][0-9]{9,17})\.safetensors\z")]
    private static partial Regex OwnName();
}
