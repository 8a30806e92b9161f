namespace TrainLoop.TaskGraph;

/// <summary>How a list of tasks is run.</summary>
public sealed record GraphRunOptions
{
    /// <summary>As for <see cref="TopLevelModule{TBatch}.To"/>; by default where the first module is, or else a GPU if there is one.</summary>
    public string? Device { get; init; }

    /// <summary>The ranks that run the tasks together. They share each batch, and get the weights of rank 0.</summary>
    public IProcessGroup World { get; init => field = value ?? throw new ArgumentNullException(nameof(World)); } = ProcessGroup.Alone;

    /// <summary>The source of the data's order and of all that nodes draw from libtorch's default generator.</summary>
    public int Seed { get; init; }

    /// <summary>The run's name.</summary>
    public string RunId { get; init => field = OutputPaths.PlainName(value, nameof(RunId)); } = "run";

    /// <summary>Gets a new subfolder for each run, named after <see cref="RunId"/> and the time, for <c>history.csv</c> and the checkpoints that have no path.</summary>
    public string? OutputFolder { get; init; }

    /// <summary>Where the run saves itself and, when started again, resumes from.</summary>
    public CheckpointOptions? Checkpoints { get; init; }

    /// <summary>A checkpoint to carry on from, unless <see cref="Checkpoints"/> has one.</summary>
    public string? Resume { get; init; }

    /// <summary>Whether resuming with other tasks or nodes is an error. If not, it warns and loads what fits; other tasks start from the first.</summary>
    public bool Strict { get; init; } = true;

    /// <summary>The steps of step-mode tasks after which the mean losses are recorded. Callbacks and <see cref="Checkpoints"/> take that for an epoch.</summary>
    public int LogEvery { get; init => field = (int)Require.Positive(value, nameof(LogEvery)); } = 100;

    /// <summary>Loggers, the dashboard, <see cref="MixedPrecision"/> and other callbacks that fit every loop.</summary>
    public IList<ICallback<IMiniBatch>> Callbacks { get; init => field = [.. value]; } = [];

    /// <summary>Which callbacks the run has without being given them.</summary>
    public DefaultCallbacks DefaultCallbacks { get; init; } = DefaultCallbacks.All;

    /// <summary>Whether Ctrl-C and SIGTERM cancel the run as its token does.</summary>
    public bool HandleSignals { get; init; } = true;
}
