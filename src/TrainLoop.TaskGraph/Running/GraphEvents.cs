using TrainLoop.Utilities;

namespace TrainLoop.TaskGraph;

/// <summary>A task graph's run as the core's callbacks see it. What needs one model and one kind of batch is left unsupported.</summary>
internal sealed class GraphEvents : RunEvents<IMiniBatch>, IRunContext
{
    private readonly TaskGraph _graph;
    private readonly TaskRunner _runner;
    private RunConfig _config;
    private IDisposable? _evaluation;

    public GraphEvents(TaskGraph graph, TaskRunner runner)
    {
        (_graph, _runner) = (graph, runner);
        GraphRunOptions options = runner.Options;
        nn.Module? first = GraphModules.Of(graph).Select(entry => entry.Module).FirstOrDefault();
        Device = options.Device is { } device ? DeviceSpec.For(device, options.World) : first is null ? CPU : Devices.DefaultFor(first);
        _config = new()
        {
            IsTraining = true,
            Accumulate = graph.Accumulate,
            Ranks = options.World.Size,
            Seed = options.Seed,
            Precision = first?.parameters().FirstOrDefault()?.dtype ?? ScalarType.Float32,
            Device = Device.ToString(),
            Threads = get_num_threads(),
            CheckpointFolder = options.Checkpoints?.Folder,
            StartTime = StartTimes.Next(),
        };
        Pipeline.Defaults = [.. options.DefaultCallbacks.Create()];
    }

    public override TrainingProgress Progress => _runner.Rounds.Progress;

    public override nn.Module Model => field ??= new GraphModules(_graph);

    public override History History => _graph.History;

    public override RunConfig Config => _config;

    public override IProcessGroup World => _graph.World;

    public Device Device { get; }

    public int Epoch => Rounds.Current(_graph);

    public IReadOnlyDictionary<string, double> RunningMeans => _runner.Rounds.Means(Phase == Phase.Train);

    public IReadOnlyDictionary<string, bool> Directions => field ??= _runner.Plan.Directions();

    public bool IsResumed => _runner.Saver.IsResumed;

    public IOptimizer Optimizer => Current.Optimizer ?? (Optimizers is [var first, ..] ? first : NoOptimizer.Instance);

    /// <summary>Those of the task that is training. Otherwise all, so that what follows from an evaluation reaches every one.</summary>
    public IReadOnlyList<IOptimizer> Optimizers =>
        [.. (_runner.Task is not { IsTraining: true } ? GraphModules.LearnersOf(_graph).Select(entry => entry.Learner) : _runner.Selection.Learners).SelectMany(learner => learner.Optimizers)];

    /// <summary>Whether a node has ended the task, or anybody the run. All ranks know it at the same point.</summary>
    public bool IsInterrupted => IsEpochEnded || StopReason is not null;

    public bool HasWarnedOfWeights { get; set; }

    protected override int Seed => _runner.Options.Seed;

    public void Save(string path, bool weightsOnly = false, Action? whenSaved = null)
    {
        if (World.Rank == 0)
            _graph.Requests.Saves.Enqueue(new(Path.GetFullPath(path), weightsOnly, whenSaved));
    }

    public LoadResult Load(string path, bool strict = true, bool weightsOnly = false, bool ignoreSavedRates = false)
    {
        if (!weightsOnly)
            throw new NotSupportedException("In a task graph a callback can load only weights. Set WeightsOnly, or use the run's Resume option.");
        using GraphCheckpoint checkpoint = GraphCheckpoint.Read(_graph, path, weightsOnly: true);
        return checkpoint.LoadWeights(strict);
    }

    public IDisposable Begin(CancellationToken cancellationToken) => Listen(cancellationToken);

    public void Describe(Func<RunConfig, RunConfig> change) => _config = change(_config);

    public void Attach(ICallback<IMiniBatch> callback)
    {
        // The nodes compute their losses, so such a callback would silently do half of its job.
        if (callback is IAdjustsLoss<IMiniBatch> and not MixedPrecision)
            throw new NotSupportedException($"{callback.Name} changes how a loop's losses are computed, which it cannot do in a task graph. Do that in a node.");
        Pipeline.Add(callback);
    }

    /// <summary>Makes the task's phase the one that callbacks see.</summary>
    public void SwitchPhase(NodeTask? task)
    {
        if ((task?.Split ?? Split.Train) == Split)
            return;
        _evaluation?.Dispose();
        _evaluation = task is { IsTraining: false } ? Enter(new(task.Split == Split.Test ? Phase.Test : Phase.Validation, task.Split, Current.Audience)) : null;
    }

    /// <summary>Lets nodes work, and tells the other ranks if one of them stops the task or the run.</summary>
    /// <returns>Whether the task goes on.</returns>
    public bool Steered(Action work)
    {
        ShareBatch(() =>
        {
            try
            {
                work();
            }
            catch (StopTaskException)
            {
                IsEpochEnded = true;
            }
        });
        return !IsInterrupted;
    }

    /// <summary>Makes what libtorch draws next depend on nothing but the seed and the place in the run.</summary>
    public void Reseed(RandomPurpose purpose, long position, bool byRank = false) =>
        TorchRandom.Reseed(SeededRandom.OfRank(SeededRandom.Key(Seed, purpose, position), byRank ? World.Rank : 0), Device);
}
