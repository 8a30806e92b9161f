using System.Globalization;
using System.Text;

namespace TrainLoop.TaskGraph;

/// <summary>Decides when a run is saved, and resumes it. Every rank takes part, and only rank 0 reads and writes.</summary>
/// <param name="graph">The nodes.</param>
/// <param name="runner">Null for a graph that has not run.</param>
internal sealed class GraphSaver(TaskGraph graph, TaskRunner? runner) : IDisposable
{
    public const string NowhereToSave = "The checkpoint has nowhere to go. Give it a path, or set the run's OutputFolder.";

    private static readonly TagSet AllNodes = new(null);

    private CheckpointFolder? _folder;
    private GraphCheckpoint? _resuming;
    private (RunPlace, int Rounds, string? StopReason)? _saved;
    private bool _isFromFolder;
    private long _lastStep;

    public bool IsResumed { get; private set; }

    public StatefulParts<IMiniBatch> Callbacks => new(graph.World, StatefulParts<IMiniBatch>.Named("callbacks", Events.Pipeline));

    private GraphEvents Events => runner!.Events;

    private CheckpointOptions? Options => runner!.Options.Checkpoints;

    private (RunPlace, int, string?) Moment => (runner!.Place, graph.FinishedRounds, Events.StopReason);

    /// <summary>Before the run's start event: takes up the newest checkpoint of the folder, or else the one that was named.</summary>
    /// <returns>Whether the tasks carry on from it.</returns>
    public bool Open()
    {
        if (Options is { EverySteps: <= 0 } or { EveryEpochs: <= 0 } or { KeepLast: <= 0 })
            throw new InvalidOperationException("EverySteps, EveryEpochs and KeepLast of Checkpoints must be 1 or more. For none, use null.");
        _folder = Options is not null && graph.World.Rank == 0 ? new(Options) : null;
        _resuming = GraphCheckpoint.FromMainRank(graph, read => _folder?.ReadNewestIntact(read));
        _isFromFolder = _resuming is not null;
        _resuming ??= runner!.Options.Resume is { } path ? GraphCheckpoint.Read(graph, path) : null;
        if (_resuming is { } checkpoint)
            Resume(checkpoint, runner!.Options.Strict);
        _folder?.SetDamagedAside();
        _lastStep = graph.Training.Steps;
        return IsResumed;
    }

    /// <summary>After the start event, in which callbacks may have initialised what the checkpoint knows better.</summary>
    public void FinishResuming()
    {
        using GraphCheckpoint? checkpoint = _resuming;
        _resuming = null;
        if (!IsResumed)
            return;
        StateBag run = checkpoint!.Run;
        graph.Dials.LoadState(run);
        Callbacks.Load(run, checkpoint.Path);
        Events.Fire(LoopEvent.Resumed);
        if (!_isFromFolder)
            return;
        if (run.Contains("stop_reason") && !Options!.ContinueStopped)
        {
            Warn($"The run in {Options.Folder} had been stopped, and goes no further. To carry on, set Checkpoints.ContinueStopped.");
            Events.Stop(run.GetString("stop_reason"));
        }

        _saved = Moment;
    }

    public void AfterStep()
    {
        long step = graph.Training.Steps;
        bool isDue = (step != _lastStep && step % Options?.EverySteps == 0) || (runner!.Rounds.HasNewValues && (graph.FinishedRounds + 1) % Options?.EveryEpochs == 0);
        (_lastStep, runner!.Rounds.HasNewValues) = (step, false);
        SaveRequested();
        if (isDue)
            SaveInFolder();
    }

    public void AfterTasks()
    {
        SaveRequested();
        SaveInFolder();
    }

    public void SaveRequested()
    {
        IProcessGroup world = graph.World;
        while (world.Any(!graph.Requests.Saves.IsEmpty, "saving"))
        {
            graph.Requests.Saves.TryDequeue(out SaveRequest? own);
            // A rank that has asked for nothing follows the first one that has.
            byte[] first = world.AllGather(own is null ? [] : Encoding.UTF8.GetBytes($"+{own.Path}"), "the checkpoint's path").First(message => message.Length > 0);
            Serve(own ?? new(first.Length > 1 ? Encoding.UTF8.GetString(first.AsSpan(1)) : null));
        }
    }

    public string Save(string? path, TagSet query, bool weightsOnly = false)
    {
        path = Path.GetFullPath(path ?? Path.Combine(
            runner?.OutputFolder ?? throw new InvalidOperationException(NowhereToSave), graph.CheckpointName));
        using Snapshot snapshot = Capture(query);
        // Every rank learns whether the file is there, and where.
        return graph.World.FromMainRank(() =>
        {
            DurableFile.PrepareFolder(Path.GetDirectoryName(path)!);
            SnapshotWriter.Write(path, snapshot.Weights, weightsOnly ? null : snapshot.State);
            return path;
        }, "saving")!;
    }

    public void Dispose()
    {
        _resuming?.Dispose();
        _folder?.Dispose();
        (_resuming, _folder) = (null, null);
    }

    private void Resume(GraphCheckpoint checkpoint, bool strict)
    {
        StateBag run = checkpoint.Run;
        string saved = run.Contains("tasks") ? run.GetString("tasks") : "no tasks";
        IsResumed = saved == runner!.Plan.Signature;
        if (!IsResumed)
            Mismatch.Report($"{checkpoint.Path} was saved while running {saved}, and cannot carry on with {runner.Plan.Signature}.", strict);
        checkpoint.LoadNodes(AllNodes, strict);
        checkpoint.LoadCounters();
        if (!IsResumed)
            return;
        long[] place = run.GetInt64s("place");
        runner.Place = new(place[0], place[1], place[2], run.Contains("opened"));
        runner.Rounds.LoadState(run.Section("rounds"));
        foreach ((string key, Learner learner) in GraphModules.LearnersOf(graph))
            learner.Remaining = run.Contains(RemainingOf(key)) && run.GetInt64s(RemainingOf(key)) is [var steps, var epochs] ? (steps, epochs) : learner.Remaining;
        // A branch of another run has its own start, and so its own files.
        if (_isFromFolder)
            Events.Describe(config => config with { StartTime = DateTimeOffset.ParseExact(run.GetString("start_time"), "O", CultureInfo.InvariantCulture) });
    }

    private static string RemainingOf(string key) => $"remaining/{Uri.EscapeDataString(key)}";

    private Snapshot Capture(TagSet query) => GraphCheckpoint.Capture(graph, query, run =>
    {
        if (runner is not { IsByHand: false })
            return;
        run.Set("tasks", runner.Plan.Signature);
        run.Set("start_time", Events.Config.StartTime.ToString("O", CultureInfo.InvariantCulture));
        run.SetInt64s("place", [runner.Place.Task, runner.Place.Pass, runner.Place.Iteration]);
        if (runner.Place.IsOpened)
            run.Set("opened", true);
        if (Events.StopReason is { } reason)
            run.Set("stop_reason", reason);
        runner.Rounds.SaveState(run.Section("rounds"));
        foreach ((string key, Learner learner) in GraphModules.LearnersOf(graph).Where(entry => entry.Learner.Remaining is not null))
            run.SetInt64s(RemainingOf(key), [learner.Remaining!.Value.Steps, learner.Remaining.Value.Epochs]);
        graph.Dials.SaveState(run);
        StatefulParts<IMiniBatch> callbacks = Callbacks;
        bool isMain = graph.World.Rank == 0;
        if (isMain)
            callbacks.Save(run);
        callbacks.SaveRanks(isMain ? run : null);
    });

    private void Serve(SaveRequest request)
    {
        string path;
        try
        {
            path = Save(request.Path, AllNodes, request.WeightsOnly);
        }
        catch (Exception error) when (request.Waiter is not null)
        {
            request.Waiter.SetException(error);
            throw;
        }

        request.WhenSaved?.Invoke();
        Announce(path);
        request.Waiter?.SetResult(path);
    }

    private void SaveInFolder()
    {
        if (Options is null || _saved == Moment)
            return;
        _saved = Moment;
        using Snapshot snapshot = Capture(AllNodes);
        if (_folder is not null)
            Announce(_folder.Write(snapshot, graph.Training.Steps, isStopped: Events.StopReason is not null));
    }

    private void Announce(string path)
    {
        if (graph.World.Rank == 0)
            Array.ForEach(Events.Current.Audience.Members, callback => callback.OnSaved(Events, path));
    }
}
