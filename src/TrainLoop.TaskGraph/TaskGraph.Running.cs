using TrainLoop.Storage;

namespace TrainLoop.TaskGraph;

// Running tasks, steering a run from outside, and checkpoints.
public sealed partial class TaskGraph
{
    private bool _isRunning;

    /// <summary>What runs the tasks now or ran them last.</summary>
    internal TaskRunner? Runner { get; private set; }

    internal RunRequests Requests { get; } = new();

    internal GraphDials Dials => field ??= new(this);

    /// <summary>What callbacks count as epochs; see <see cref="Rounds"/>.</summary>
    internal int FinishedRounds { get; set; }

    internal IProcessGroup World => _isRunning ? Runner!.Options.World : ProcessGroup.Alone;

    internal string CheckpointName => Invariant($"E{Training.Epochs}S{Training.Steps}.safetensors");

    /// <summary>Runs tasks in order.</summary>
    public TrainResult Run(params IEnumerable<GraphTask> tasks) => Run(tasks, new());

    /// <summary>Runs tasks in order, from the first or from where a checkpoint was saved. The counters carry on from earlier runs.</summary>
    /// <param name="tasks">The tasks.</param>
    /// <param name="options">The device, seed, callbacks and checkpoints.</param>
    /// <param name="cancellationToken">Lets the current step finish, saves if there are checkpoints, and ends the run as <see cref="RunOutcome.Cancelled"/>.</param>
    /// <exception cref="TaskNodeException">A node failed, or does not fit one of the tasks.</exception>
    public TrainResult Run(IEnumerable<GraphTask> tasks, GraphRunOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        RequireIdle(nameof(Run));
        EndByHand();
        return options.World.Watched(() =>
        {
            var runner = new TaskRunner(this, new(tasks, 1), options);
            (Runner, _isRunning) = (runner, true);
            try
            {
                return runner.Run(cancellationToken);
            }
            finally
            {
                _isRunning = false;
            }
        });
    }

    /// <summary>From any thread, holds the run after its current step. It still saves and can be cancelled, which ends the pause too.</summary>
    public void Pause() => Requests.IsPaused = true;

    /// <summary>From any thread, ends a pause.</summary>
    public void Continue() => Requests.IsPaused = false;

    /// <summary>From any thread or node, asks the run for a checkpoint after its current step.</summary>
    /// <param name="path">By default, as for <see cref="SaveCheckpoint"/>.</param>
    /// <returns>The file's path, once it is safely on disk. The task is cancelled if no run is under way, or if it ends first.</returns>
    public Task<string> RequestCheckpoint(string? path = null) => path is null && Runner is { Options.OutputFolder: null }
        ? throw new InvalidOperationException(GraphSaver.NowhereToSave)
        : Requests.Save(path);

    /// <summary>Saves the nodes, the counters and how far the tasks have come. Call it between runs, or in a <see cref="GraphTask.Call(Action)"/>.</summary>
    /// <param name="path">By default <c>E&lt;epochs&gt;S&lt;steps&gt;.safetensors</c> in the run's output folder.</param>
    /// <param name="tags">Choose the nodes; by default, all.</param>
    /// <returns>The file's path.</returns>
    public string SaveCheckpoint(string? path = null, IEnumerable<string>? tags = null)
    {
        RequireBetweenTasks(nameof(SaveCheckpoint), $"Use {nameof(RequestCheckpoint)} there.");
        return (Runner?.Saver ?? new(this, null)).Save(path, new(tags));
    }

    /// <summary>
    /// Loads the nodes' states. Between runs and without tags it loads the counters and the history too. To carry on with the
    /// tasks as well, use <see cref="GraphRunOptions.Resume"/>.
    /// </summary>
    /// <param name="path">A checkpoint of a task graph.</param>
    /// <param name="strict">Whether state that is missing or surplus is an error, rather than a warning.</param>
    /// <param name="tags">Choose the nodes; by default, all.</param>
    /// <exception cref="DamagedFileException">The file is cut or altered.</exception>
    public void LoadCheckpoint(string path, bool strict = true, IEnumerable<string>? tags = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        RequireBetweenTasks(nameof(LoadCheckpoint), $"Use {nameof(GraphTask)}.{nameof(GraphTask.LoadCheckpoint)} between two tasks.");
        EndByHand();
        using GraphCheckpoint checkpoint = GraphCheckpoint.Read(this, path);
        checkpoint.LoadNodes(new(tags), strict);
        if (_isRunning || tags is not null)
            return;
        checkpoint.LoadCounters();
        Runner = null;
    }

    /// <summary>The runner of steps that the caller drives.</summary>
    internal TaskRunner ByHand()
    {
        RequireIdle("Driving the nodes by hand");
        return Runner is { IsByHand: true } ? Runner : Runner = new(this, null, new() { DefaultCallbacks = DefaultCallbacks.None });
    }

    private void EndByHand()
    {
        if (Runner is not { IsByHand: true } runner)
            return;
        try
        {
            runner.Close();
        }
        finally
        {
            Runner = null;
        }
    }

    private void RequireIdle(string what)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (_isRunning || Runner?.Task is not null)
            throw new InvalidOperationException($"{what} is not possible while the graph is running. Do it before or after the run.");
    }

    private void RequireBetweenTasks(string what, string remedy)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (Runner?.Task is not null || (_isRunning && Runner!.CallingThread != Environment.CurrentManagedThreadId))
            throw new InvalidOperationException($"{what} is not possible in the middle of a task. {remedy}");
    }
}
