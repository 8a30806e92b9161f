namespace TrainLoop;

/// <summary>
/// Where a run keeps its checkpoints. It saves at each epoch's end and when it ends or is interrupted, and a run that finds a
/// checkpoint in the folder carries on from there.
/// </summary>
public sealed record CheckpointOptions
{
    /// <summary>Checkpoints in a folder of the run's own, which is created if need be.</summary>
    public CheckpointOptions(string folder)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(folder);
        Folder = folder;
    }

    /// <summary>The folder.</summary>
    public string Folder { get; }

    /// <summary>Also saves after every n-th optimizer update.</summary>
    public long? EverySteps { get; init; }

    /// <summary>Saves after every n-th epoch; null for none.</summary>
    public int? EveryEpochs { get; init; } = 1;

    /// <summary>How many checkpoints stay; null for all. With two, a damaged newest one has a stand-in.</summary>
    public int? KeepLast { get; init; } = 2;

    /// <summary>Whether a run that a callback stopped carries on when it is started again, rather than stay stopped.</summary>
    public bool ContinueStopped { get; init; }

    /// <summary>The path of the newest checkpoint in the folder; null if there is none.</summary>
    public string? FindLatest() => CheckpointFolder.List(Folder).FirstOrDefault();
}
