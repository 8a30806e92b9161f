namespace TrainLoop.TaskGraph;

/// <summary>Works through the tasks a step at a time. All that it needs to carry on after any step is in <see cref="Place"/> and <see cref="Rounds"/>.</summary>
internal sealed partial class TaskRunner
{
    private static readonly TimeSpan PauseCheck = TimeSpan.FromMilliseconds(20);

    private readonly TaskGraph _graph;
    private (ExecutableGraph Selection, NodeTask Task)? _prepared;

    /// <param name="graph">The nodes.</param>
    /// <param name="tasks">Null for steps that the caller drives.</param>
    /// <param name="options">The settings.</param>
    public TaskRunner(TaskGraph graph, RepeatTask? tasks, GraphRunOptions options)
    {
        (_graph, Options, IsByHand) = (graph, options, tasks is null);
        (Plan, Rounds, Saver) = (new(graph, tasks ?? new([], 0), options), new(graph, this), new(graph, this));
        Events = new(graph, this);
    }

    public GraphRunOptions Options { get; }

    public RunPlan Plan { get; }

    public Rounds Rounds { get; }

    public GraphSaver Saver { get; }

    public GraphEvents Events { get; }

    public RunPlace Place { get; set; }

    /// <summary>The task whose nodes are at work.</summary>
    public NodeTask? Task { get; private set; }

    public ExecutableGraph Selection => _graph.Current;

    /// <summary>The iterations of the task's epoch.</summary>
    public long Length { get; private set; }

    /// <summary>The thread on which a callback task is running, which may save and load.</summary>
    public int? CallingThread { get; private set; }

    public string? OutputFolder { get; private set; }

    public bool IsFinished => !IsByHand && Place.Task >= Plan.Tasks.Length;

    public TrainResult Run(CancellationToken cancellationToken)
    {
        using var interruption = new Interruption(Options.HandleSignals, cancellationToken);
        using GraphSaver saver = Saver;
        using IDisposable requests = _graph.Requests.Accept();
        foreach (ICallback<IMiniBatch> callback in Options.Callbacks)
            Events.Attach(callback);
        using IDisposable watching = Events.Watch(cancellationToken), listening = Events.Begin(interruption.Token);
        if (Events.TellPreparing() is { } unstarted)
            return unstarted;
        Open();
        using var dials = new Undo(_graph.Dials.Close);
        RunOutcome outcome = Events.RunBetween(LoopEvent.TrainStart, RunTasks, LoopEvent.TrainEnd);
        saver.SaveRequested();
        Events.World.Barrier("the run's files");
        return new(outcome, Events.StopReason, _graph.History, Events.Progress);
    }

    /// <summary>Cleans up the nodes, and ends the data's workers.</summary>
    public void Close()
    {
        try
        {
            CleanUp();
        }
        finally
        {
            foreach (IDataNode node in _graph.Entries.Select(entry => entry.Node).OfType<IDataNode>())
                node.Close();
        }
    }

    public void CleanUp()
    {
        if (_prepared is not var (selection, task))
            return;
        (_prepared, Task) = (null, task);
        try
        {
            selection.CleanUp();
        }
        finally
        {
            Task = null;
        }
    }

    private void Open()
    {
        IProcessGroup world = Events.World;
        world.RequireSame([("the tasks", Plan.Signature), ("the nodes", Quoted(_graph.Keys)), ("the counters", $"{_graph.Training} {_graph.Evaluation}"),
            ("Checkpoints", $"{Options.Checkpoints?.EverySteps} {Options.Checkpoints?.EveryEpochs} {Options.Checkpoints is null} {Options.OutputFolder is null}")]);
        OpenNodes();
        Plan.Check();
        _graph.Dials.Open();
        Events.Describe(config => config with { StartTime = world.Gather([config.StartTime], "the start time")[0] });
        foreach ((_, Learner learner) in GraphModules.LearnersOf(_graph))
            learner.Remaining = Plan.ShareOf(learner);
        Rounds.Describe(startsAnew: !Saver.Open());
        if (Options.OutputFolder is { } root)
        {
            OutputFolder = Path.GetFullPath(Path.Combine(root, Invariant($"{Options.RunId}_{Events.Config.StartTime:yyyy-MM-dd_HH-mm-ss-fff}")));
            Events.Attach(new CsvLogger(Path.Combine(OutputFolder, "history.csv")));
        }

        Saver.Callbacks.Reset();
    }

    private void OpenNodes()
    {
        Allocator.Tune();
        foreach (NodeEntry entry in _graph.Entries)
            _graph.Calls.Call(entry.Node.Name, "the start of the run", entry.Node, static node => node.Open());
    }

    private void RunTasks()
    {
        try
        {
            Saver.FinishResuming();
            while (!IsFinished && Events.StopReason is null && MayGoOn())
                Advance();
            if (IsFinished)
                Rounds.Close();
        }
        catch (StopTrainingException stop)
        {
            Events.Stop(stop.Message);
        }
        catch (Exception error)
        {
            CloseAfter(error);
            throw;
        }

        Events.SwitchPhase(null);
        Events.Steered(Close);
        Saver.AfterTasks();
        // Only now, so that a run which carries on finds its round still open.
        Rounds.Close(isCutShort: true);
        Saver.SaveRequested();
        Events.Fire(LoopEvent.TrainingOver);
    }

    private void CloseAfter(Exception error)
    {
        Events.SwitchPhase(null);
        Task = null;
        try
        {
            Close();
        }
        catch (Exception second) when (second is TaskNodeException or StopTrainingException)
        {
            Warn($"While the run was ending: {second.Message}");
        }

        if (error is Interrupted)
            Saver.AfterTasks();
    }

    /// <summary>Between two steps: saves, pauses and cancellation.</summary>
    private bool MayGoOn()
    {
        while (true)
        {
            Saver.AfterStep();
            Interrupted.ThrowIfRequested(Events.CancellationToken);
            if (!Events.World.Any(_graph.Requests.IsPaused, "pausing"))
                return Events.StopReason is null;
            Events.Together(() => Thread.Sleep(PauseCheck), "a pause");
        }
    }

    private void Advance()
    {
        Events.IsEpochEnded = false;
        switch (Plan.Tasks.At(Place.Task))
        {
            case CallTask call:
                Call(call);
                break;
            case NodeTask { Count: > 0 } task:
                // What callbacks save at a round's end must not hold a step of the next.
                if (!Rounds.EndBefore(task, Place.StartsPass))
                    Advance(task, _graph.Select(task.Query));
                break;
            default:
                Place = Place.NextTask;
                break;
        }
    }

    private void Call(CallTask call)
    {
        Events.Steered(CleanUp);
        // A checkpoint that it saves has it as done.
        (Place, CallingThread) = (Place.NextTask, Environment.CurrentManagedThreadId);
        Events.Reseed(RandomPurpose.Callback, Place.Task);
        try
        {
            Events.Steered(() => call.Run(_graph));
        }
        finally
        {
            CallingThread = null;
        }
    }

    /// <summary>Makes one step, with the hooks that come before and after it.</summary>
    private void Advance(NodeTask task, ExecutableGraph selection)
    {
        RunPlace before = Place;
        try
        {
            bool startsPass = Place.StartsPass, goesOn = Begin(task, selection);
            if (goesOn)
                Rounds.BeforeStep(task, startsPass);
            goesOn = goesOn && !Events.IsInterrupted
                && (!startsPass || EpochHook(RandomPurpose.EpochStart, nameof(TaskNode.EpochStart), node => node.EpochStart()))
                && Step(task, selection);
            if (goesOn)
                Rounds.AfterStep(task);
            if (goesOn && Place.Iteration == Length)
                EndPass(task);
            else if (Events.IsEpochEnded)
                EndTask(task);
        }
        finally
        {
            Task = null;
            // Only some metrics may have a batch in which the run was stopped, so carrying on starts the evaluation again.
            if (Place with { IsOpened = false } == before && task is { IsTraining: false, IsStepMode: false })
                Place = new(Place.Task, Place.Pass);
        }
    }

    private bool Step(NodeTask task, ExecutableGraph selection)
    {
        using var step = new GraphStep(this, task, selection, (int)Math.Min(task.IterationsPerStep(_graph), Length - Place.Iteration));
        return step.Run();
    }

    /// <summary>Switches the nodes if need be.</summary>
    private bool Begin(NodeTask task, ExecutableGraph selection)
    {
        bool isPrepared = _prepared is var (nodes, earlier) && nodes == selection && earlier.IsTraining == task.IsTraining;
        if (!isPrepared)
            Events.Steered(CleanUp);
        if (_prepared?.Task != task)
            Length = Plan.LengthOf(task);
        (Task, _prepared, _graph.Current) = (task, (selection, task), selection);
        if (isPrepared || Events.Steered(selection.Prepare))
            return true;
        // Some nodes are not prepared, so the next task must start afresh.
        Events.Steered(CleanUp);
        return false;
    }

    private void EndPass(NodeTask task)
    {
        bool isWhole = EpochHook(RandomPurpose.EpochEnd, nameof(TaskNode.EpochEnd), node => node.EpochEnd()) || !Events.IsEpochEnded;
        if (task.HasEpochHooks && isWhole && task.IsTraining)
            _graph.Training = _graph.Training with { Epochs = _graph.Training.Epochs + 1 };
        else if (task.HasEpochHooks && isWhole)
            _graph.Evaluation = _graph.Evaluation with { Epochs = _graph.Evaluation.Epochs + 1 };
        Place = isWhole ? Place.NextPass(task) : Place.NextTask;
        Rounds.AfterPass(task, isCutShort: false);
    }

    private void EndTask(NodeTask task)
    {
        Place = Place.NextTask;
        Rounds.AfterPass(task, isCutShort: true);
    }

    private bool EpochHook(RandomPurpose purpose, string phase, Action<TaskNode> hook)
    {
        if (!Task!.HasEpochHooks)
            return true;
        Events.Reseed(purpose, _graph.Training.Iterations);
        // Node by node, since a metric's hook waits for the other ranks, which must first have heard of a stop.
        return Array.TrueForAll(Selection.Nodes, node => Events.Steered(() => _graph.Calls.Call(node.Name, phase, node, hook)) || !Events.IsEpochEnded) && !Events.IsInterrupted;
    }
}
