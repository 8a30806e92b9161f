namespace TrainLoop;

/// <summary>A <see cref="TopLevelModule{TBatch}"/> as a file has it: read and checked, but not yet applied.</summary>
internal sealed class ModelState<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly TopLevelModule<TBatch> _module;
    private readonly Snapshot _snapshot = new();

    private ModelState(TopLevelModule<TBatch> module, string path, LoadOptions options) => (_module, Path, Options) = (module, path, options);

    public string Path { get; }

    public LoadOptions Options { get; }

    public LoadResult Result { get; private set; } = new([], []);

    /// <summary>Null if only weights are loaded.</summary>
    public TrainingProgress? Progress { get; private set; }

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
        var state = new ModelState<TBatch>(module, path, options) { Result = Weights.Compare(module.Model, file.Weights, options.Strict, path) };
        file.ReadWeights(file.Weights.Keys.Except(state.Result.UnexpectedKeys), state._snapshot.Weights);
        // The optimizer and progress of another model would mean nothing for this one.
        if (options.WeightsOnly || !state.Result.IsExact)
            return state;
        file.ReadState(state._snapshot.State);
        if (state._snapshot.State.Contains("progress/step"))
            state.Progress = TrainingProgress.FromState(state._snapshot.State.Section("progress"));
        return state;
    }

    /// <summary>Only the optimizer can still refuse, and it does so before anything has changed.</summary>
    public void Apply(bool keepsOptimizerObject = false)
    {
        if (Progress is not null)
        {
            StateBag? saved = _snapshot.State.Contains("optimizer/groups") ? _snapshot.State.Section("optimizer") : null;
            if (!keepsOptimizerObject)
                _module.Slot.Load(saved, Options.IgnoreSavedRates, Path, warnsOfRate: Run is null);
            else if (saved is not null)
                _module.Optimizer.LoadWithGroups(saved, Options.IgnoreSavedRates);
            _module.Progress = Progress;
        }

        Weights.CopyMatching(_module.Model, _snapshot.Weights);
    }

    public void Dispose() => _snapshot.Dispose();
}
