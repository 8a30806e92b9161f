using System.Globalization;

namespace TrainLoop;

/// <summary>What a run's checkpoint holds beyond its model: settings, history, running totals, and the state of its parts.</summary>
internal sealed class RunState<TBatch>(TrainLoop<TBatch> loop)
    where TBatch : class, IMiniBatch
{
    private readonly (string Name, string Value)[] _settings = SettingsOf(loop);

    private LoopMemory<TBatch> Memory => loop.Memory;

    private IProcessGroup World => loop.Model.World;

    private bool IsInEpoch => loop.Model.Progress is not { Stage: EpochStage.Start, CutAtIteration: null };

    public void Save(StateBag state, bool stoppedAtOnce)
    {
        RunConfig config = loop.Context.Config;
        state.Set("start_time", config.StartTime.ToString("O", CultureInfo.InvariantCulture));
        state.Set("threads", config.Threads);
        state.Set("epoch", loop.Context.Epoch);
        foreach ((string name, string value) in _settings)
            state.Set($"settings/{name}", value);
        if (loop.Context.StopReason is { } reason)
            state.Set("stop_reason", reason);
        if (stoppedAtOnce)
            state.Set("stopped_at_once", true);
        loop.History.SaveState(state.Section("history"));
        Parts().Save(state);
        Memory.Dials!.SaveState(state.Section("dials"));
        TrainingProgress progress = loop.Model.Progress;
        if (progress.Position.Batch > 0 && Memory.OpenPass.Pass == progress.Position.Pass)
            Memory.OpenPass.SaveState(state.Section("open_pass"));
        if (IsInEpoch)
            state.SetInt64s("in_eval_mode", loop.Model.Model.ModulesInEvalMode());
        SaveRanks(state);
    }

    /// <summary>Every rank must call, and those that write nothing pass null.</summary>
    public void SaveRanks(StateBag? state)
    {
        Parts().SaveRanks(state);
        if (IsInEpoch)
            Memory.OpenTally?.SaveRanks(World, state);
    }

    public void Check(StateBag state, string path)
    {
        string[] changes = [.. _settings.Where(setting => state.GetString($"settings/{setting.Name}") != setting.Value)
            .Select(setting => $"{setting.Name} was {state.GetString($"settings/{setting.Name}")} and is now {setting.Value}")];
        if (changes.Length > 0)
            throw new InvalidOperationException($"{path} belongs to a run with other settings: {string.Join("; ", changes)}. Restore them to resume, or start a new run in another folder, from this file's weights if you like.");
        if (state.GetInt32("threads") != get_num_threads())
            Warn(Invariant($"{path} was written with {state.GetInt32("threads")} compute threads and this run has {get_num_threads()}, so its last bits may differ from an uninterrupted run's."));
    }

    /// <summary>What callbacks should see when the run starts.</summary>
    public void LoadRecords(StateBag state, bool isSameRun)
    {
        loop.History.LoadState(state.Section("history"));
        Memory.TestedAt = null;
        // A branch of another run has its own start, and so its own files.
        if (isSameRun)
            loop.Context.StartedAt(DateTimeOffset.ParseExact(state.GetString("start_time"), "O", CultureInfo.InvariantCulture));
    }

    public void LoadParts(StateBag state, LoadOptions options, string path)
    {
        Memory.OpenTally = Tally<TBatch>.OfRank(World, state, loop.Metrics);
        Memory.OpenModes = state.Contains("in_eval_mode") ? state.GetInt64s("in_eval_mode") : null;
        Memory.OpenPass.LoadState(state.Section("open_pass"));
        Memory.Dials!.LoadState(state.Section("dials"), options.IgnoreSavedRates, path);
        Parts().Load(state, path);
    }

    public StatefulParts<TBatch> Parts() => new(World,
    [
        .. StatefulParts<TBatch>.Named("callbacks", loop.Callbacks),
        .. StatefulParts<TBatch>.Named("validation_callbacks", loop.Validation?.Callbacks ?? []),
        .. StatefulParts<TBatch>.Named("test_callbacks", loop.Test?.Callbacks ?? []),
        .. loop.Losses.Select(loss => ($"losses/{Uri.EscapeDataString(loss.Key)}", (object?)loss.Value)),
        ("sampler", loop.Sampler),
    ]);

    // All that decides which samples a position in the run stands for.
    private static (string, string)[] SettingsOf(TrainLoop<TBatch> loop)
    {
        (string Name, object? Value)[] settings =
        [
            ("dataset size", loop.Dataset is IBatchStream<TBatch> stream ? stream.BatchCount : loop.Dataset.Count),
            (nameof(loop.BatchSize), loop.BatchSize), (nameof(loop.Accumulate), loop.Accumulate), (nameof(loop.IterationsPerEpoch), loop.IterationsPerEpoch),
            (nameof(loop.Seed), loop.Seed), (nameof(loop.Shuffle), loop.Shuffle), (nameof(loop.DropLast), loop.DropLast),
        ];
        return [.. settings.Select(setting => (setting.Name, Invariant($"{setting.Value ?? "not set"}")))];
    }
}
