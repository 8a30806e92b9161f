using System.Globalization;

namespace TrainLoop.Callbacks;

/// <summary>A snapshot of a run's settings, and of the lengths that follow from them.</summary>
public sealed record RunConfig
{
    /// <summary>False for an evaluation loop that runs on its own.</summary>
    public bool IsTraining { get; init; }

    /// <summary>The epochs of the run; null if it is counted in steps over a stream of unknown length.</summary>
    public int? TotalEpochs { get; init; }

    /// <summary>The optimizer updates of the run; null if it is counted in epochs over a stream of unknown length.</summary>
    public long? TotalSteps { get; init; }

    /// <summary>The batches of an epoch, if that is known.</summary>
    public long? BatchesPerEpoch { get; init; }

    /// <summary>The samples of one forward pass, over all ranks.</summary>
    public int BatchSize { get; init; }

    /// <summary>The most samples of one forward pass on one rank.</summary>
    public int BatchSizePerRank => (BatchSize + Ranks - 1) / Ranks;

    /// <summary>The batches that make one update.</summary>
    public int Accumulate { get; init; } = 1;

    /// <summary>The number of processes that train together.</summary>
    public int Ranks { get; init; } = 1;

    /// <summary>The threads that load batches ahead.</summary>
    public int Workers { get; init; }

    /// <summary>The seed.</summary>
    public int Seed { get; init; }

    /// <summary>The type that the model computes in: the half type of mixed precision, or else that of its weights.</summary>
    public ScalarType Precision { get; init; } = ScalarType.Float32;

    /// <summary>Where the model runs.</summary>
    public string Device { get; init; } = "cpu";

    /// <summary>libtorch's compute threads. The last bits of a result depend on their number.</summary>
    public int Threads { get; init; }

    /// <summary>Where the run keeps its checkpoints, if anywhere.</summary>
    public string? CheckpointFolder { get; init; }

    /// <summary>Whether this is a dry run or a search for the learning rate, which is undone afterwards and should write nothing.</summary>
    public bool IsTrial { get; init; }

    /// <summary>When the run started.</summary>
    public DateTimeOffset StartTime { get; init; }

    /// <summary>The known settings as invariant text, for an experiment tracker.</summary>
    public IReadOnlyDictionary<string, string> ToDictionary()
    {
        (string Name, object? Value)[] settings =
        [
            ("epochs", TotalEpochs), ("steps", TotalSteps), ("batches_per_epoch", BatchesPerEpoch), ("batch_size", BatchSize),
            ("batch_size_per_rank", BatchSizePerRank), ("accumulate", Accumulate), ("ranks", Ranks), ("workers", Workers), ("seed", Seed),
            ("precision", Precision), ("device", Device), ("threads", Threads), ("start_time", StartTime.ToString("O", CultureInfo.InvariantCulture)),
        ];
        return settings.Where(setting => setting.Value is not null).ToDictionary(setting => setting.Name, setting => Invariant($"{setting.Value}"));
    }
}
