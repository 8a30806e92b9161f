namespace TrainLoop;

/// <summary>A <see cref="TopLevelModule{TBatch}"/> as a file has it: read and checked, but not yet applied.</summary>
internal sealed class ModelState<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly TopLevelModule<TBatch> _module;
    private readonly Snapshot _snapshot;

    private ModelState(TopLevelModule<TBatch> module, string path, LoadOptions options, Snapshot? snapshot = null) =>
        (_module, Path, Options, _snapshot) = (module, path, options, snapshot ?? new());

    public string Path { get; }

    public LoadOptions Options { get; }

    public LoadResult Result { get; private set; } = new([], []);

    /// <summary>Null if only weights are loaded.</summary>
    public TrainingProgress? Progress => _snapshot.State.Contains("progress/step") ? TrainingProgress.FromState(_snapshot.State.Section("progress")) : null;

    /// <summary>The run's part, if the file is a run's checkpoint.</summary>
    public StateBag? Run => _snapshot.State.Contains("run/start_time") ? _snapshot.State.Section("run") : null;

    public static Snapshot Capture(TopLevelModule<TBatch> module, bool weightsOnly)
    {
        var snapshot = new Snapshot();
        module.Model.SaveWeights(snapshot.Weights);
        if (!weightsOnly)
        {
            module.Progress.SaveState(snapshot.State.Section("progress"));
            module.Slot.Existing?.SaveWithGroups(snapshot.State.Section("optimizer"));
        }

        return snapshot;
    }

    public static ModelState<TBatch> Read(TopLevelModule<TBatch> module, string path, LoadOptions options)
    {
        module.Place();
        using var file = new SnapshotReader(path);
        if (options.Rename is { } rename)
            file.RenameWeights(rename);
        var state = new ModelState<TBatch>(module, path, options) { Result = Weights.Compare(module.Model, file.Weights, options.Strict, path, options.Skip) };
        string[] taken = [.. file.Weights.Keys.Except(state.Result.UnexpectedKeys).Where(name => options.Skip?.Invoke(name) != true)];
        if (taken.Length == 0 && file.Weights.Count > 0)
            Warn($"No weight was loaded from {path}.{(state.Result.IsExact ? " All were skipped." : $" {state.Result}")}");
        file.ReadWeights(taken, state._snapshot.Weights);
        // The optimizer and progress of another model would mean nothing for this one.
        if (options.WeightsOnly || !state.Result.IsExact)
            return state;
        file.ReadState(state._snapshot.State);
        return state;
    }

    /// <summary>The module as it is now, to go back to.</summary>
    public static ModelState<TBatch> InMemory(TopLevelModule<TBatch> module) => new(module, "The model's state", new(), Capture(module, weightsOnly: false));

    /// <summary>What rank 0 reads, on every rank: the others may not see its disk.</summary>
    public static ModelState<TBatch>? FromMainRank(TopLevelModule<TBatch> module, LoadOptions options, Func<ModelState<TBatch>?> read)
    {
        IProcessGroup world = module.World;
        ModelState<TBatch>? state = null;
        if (world.FromMainRank(() => (state = read())?.Path, "loading") is not { } path || world.Size == 1)
            return state;
        state ??= new(module, path, options);
        string[] Shared(IReadOnlyList<string> keys) => world.FromMainRank(() => string.Join('\0', keys), "loading")!.Split('\0', StringSplitOptions.RemoveEmptyEntries);
        state.Result = new(Shared(state.Result.MissingKeys), Shared(state.Result.UnexpectedKeys));
        world.CopyFromMain(state._snapshot.Weights, "the loaded weights");
        world.CopyFromMain(state._snapshot.State, "the loaded state");
        return state;
    }

    /// <summary>Only the optimizer can still refuse, and it does so before anything has changed.</summary>
    public void Apply(bool keepsOptimizerObject = false)
    {
        if (Progress is { } progress)
        {
            StateBag? saved = _snapshot.State.Contains("optimizer/groups") ? _snapshot.State.Section("optimizer") : null;
            if (!keepsOptimizerObject)
                _module.Slot.Load(saved, Options.IgnoreSavedRates, Path, warnsOfRate: Run is null);
            else if (saved is not null)
                _module.Optimizer.LoadWithGroups(saved, Options.IgnoreSavedRates);
            _module.Progress = progress;
        }

        Weights.CopyMatching(_module.Model, _snapshot.Weights);
    }

    public void Dispose() => _snapshot.Dispose();
}
