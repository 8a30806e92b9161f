namespace TrainLoop.Testing;

/// <summary>What one run showed, over all its interruptions.</summary>
internal sealed class CheckedRun
{
    public Evidence All { get; } = new();

    public Evidence Weights { get; } = new();

    /// <summary>The ends of steps and epochs: the points at which a run can be interrupted.</summary>
    public int Stops { get; set; }

    public void NoteWeights(string when, nn.Module model)
    {
        string fingerprint = Evidence.Fingerprint(model.Tensors().Select(entry => entry.Tensor));
        All.Note($"the weights {when}", fingerprint);
        Weights.Note($"the weights {when}", fingerprint);
    }
}

/// <summary>Makes the runs that the checks of a callback compare.</summary>
internal sealed class CallbackRuns<TBatch>(
    Func<string, ICallback<TBatch>>? createCallback, Func<CheckSetup, TrainLoop<TBatch>> createLoop, Func<string, bool> ignore, Func<ICallback<TBatch>, object?>? readResult)
    where TBatch : class, IMiniBatch
{
    private ICallback<TBatch>? _latest;

    public string Name { get; private set; } = "The callback";

    /// <param name="interruptsAt">Given the number of a stop, from 1, whether the run is cancelled there and resumed.</param>
    public CheckedRun Run(Func<int, bool>? interruptsAt = null) => InFolder(folder =>
    {
        var seen = new CheckedRun();
        var setup = new CheckSetup(folder, interruptsAt is null ? null : new(Path.Combine(folder, "resume")) { EveryEpochs = null, KeepLast = 1 });
        while (!WithLoop(setup, (loop, callback) => RunUntilInterrupted(loop, callback, seen, interruptsAt)))
            continue;
        return seen;
    });

    /// <summary>The live tensors at the end of each epoch.</summary>
    public List<long> CountTensors() => InFolder(folder => WithLoop(new(folder, null), (loop, _) =>
    {
        List<long> counts = [];
        string weights = Path.Combine(folder, "leak-check.safetensors");
        loop.Pipeline.On(
            LoopEvent.EpochEnd,
            run =>
            {
                // A save under way holds tensors, and loading waits for it.
                loop.Model.Save(weights, weightsOnly: true);
                run.Load(weights, weightsOnly: true);
                counts.Add(Tensor.TotalCount);
            },
            int.MinValue);
        Evidence.CollectGarbage();
        // The scope keeps a stray tensor from being finalized, which would hide it.
        using DisposeScope scope = NewDisposeScope();
        loop.Run();
        return counts;
    }));

    private static T InFolder<T>(Func<string, T> action)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("trainloop-check-");
        using var cleanUp = new Undo(() => folder.Delete(recursive: true));
        return action(folder.FullName);
    }

    private T WithLoop<T>(CheckSetup setup, Func<TrainLoop<TBatch>, ICallback<TBatch>?, T> action)
    {
        TrainLoop<TBatch> loop = Tiny.Seeded(0, () => createLoop(setup));
        if (loop.Checkpoints != setup.Checkpoints || loop.Model.Progress.Iteration > 0)
            throw new InvalidOperationException("The check cannot use this loop. In createLoop, make a new model each time, and set Checkpoints = setup.Checkpoints.");
        using TopLevelModule<TBatch> model = loop.Model;
        ICallback<TBatch>? callback = createCallback is null ? null : Tiny.Seeded(1, () => createCallback(setup.Folder));
        using var disposable = callback as IDisposable;
        if (callback is not null)
        {
            // One object would remember what a resume has to bring back.
            if (ReferenceEquals(callback, _latest))
                throw new InvalidOperationException($"The check was given the same {callback.Name} twice. In createCallback, make a new one each time.");
            (Name, _latest) = (callback.Name, callback);
            loop.Callbacks.Add(callback);
        }

        return Evidence.Explained(Name, "Give a tensor that must outlive its step to run.Keep, and clone those that LoadState reads.", () => action(loop, callback));
    }

    /// <returns>Whether the run is over.</returns>
    private bool RunUntilInterrupted(TrainLoop<TBatch> loop, ICallback<TBatch>? callback, CheckedRun seen, Func<int, bool>? interruptsAt)
    {
        using var cancellation = new CancellationTokenSource();
        void AtStop(IRunContext run, string when)
        {
            if (!run.IsCutShort || run.StopReason is null)
                seen.NoteWeights(when, run.Model);
            seen.Stops++;
            if (run.StopReason is null && interruptsAt?.Invoke(seen.Stops) == true)
                cancellation.Cancel();
        }

        loop.Pipeline.On(LoopEvent.StepEnd, run => AtStop(run, Invariant($"after batch {run.Progress.Iteration}")), int.MaxValue);
        loop.Pipeline.On(LoopEvent.EpochEnd, run => AtStop(run, Invariant($"after epoch {run.Epoch}")), int.MaxValue);
        TrainResult result = loop.Run(cancellation.Token);
        if (result.Outcome == RunOutcome.Cancelled && cancellation.IsCancellationRequested)
            return false;

        seen.NoteWeights(Invariant($"at the end, after batch {result.Progress.Iteration}"), loop.Model.Model);
        foreach (HistoryEntry entry in result.History.Entries.Where(entry => !ignore(entry.Name)))
            seen.All.Note(Invariant($"'{entry.Name}' at step {entry.Step}"), entry.Value);
        seen.All.Note("the outcome", $"{result.Outcome} {result.StopReason}".Trim());
        if (callback is not null)
            NoteState(callback, seen.All);
        return true;
    }

    private void NoteState(ICallback<TBatch> callback, Evidence evidence)
    {
        using var state = new StateBag();
        (callback as IStateful)?.SaveState(state);
        foreach ((string name, object value) in state.Entries.Where(entry => !ignore(entry.Name)).OrderBy(entry => entry.Name, StringComparer.Ordinal))
            evidence.Note($"its saved '{name}'", value);
        if (readResult is not null)
            evidence.Note("its result", readResult(callback));
    }
}
