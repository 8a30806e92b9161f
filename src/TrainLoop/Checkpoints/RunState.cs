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
        foreach ((string key, IStateful part) in Parts())
        {
            state.Set($"parts/{key}", true);
            part.SaveState(state.Section($"parts/{key}"));
        }

        Memory.Dials!.SaveState(state.Section("dials"));
        TrainingProgress progress = loop.Model.Progress;
        if (progress.Position.Batch > 0 && Memory.OpenPass.Pass == progress.Position.Pass)
            Memory.OpenPass.SaveState(state.Section("open_pass"));
        if (IsInEpoch)
            state.SetInt64s("in_eval_mode", loop.Model.Model.ModulesInEvalMode());
        SaveTotals(state);
    }

    /// <summary>Each rank's totals are kept apart, so that the same number of ranks carries on with the same bits. The other ranks pass null.</summary>
    public void SaveTotals(StateBag? state)
    {
        if (!IsInEpoch || Memory.OpenTally is not { } tally)
            return;
        if (World.Size == 1)
        {
            tally.SaveState(state!.Section(TotalsOf(0)));
            return;
        }

        int rank = 0;
        World.Gather(tally.SaveState, theirs => Keep(theirs, state?.Section(TotalsOf(rank++))), "the running totals");
        static void Keep(StateBag totals, StateBag? section)
        {
            if (section is not null)
                totals.CopyTo(section);
        }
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
        Memory.OpenTally = state.Contains($"{TotalsOf(0)}/batches") ? new(loop.Metrics) : null;
        for (int rank = World.Rank; state.Contains($"{TotalsOf(rank)}/batches"); rank += World.Size)
            Memory.OpenTally!.Merge(state.Section(TotalsOf(rank)));
        Memory.OpenModes = state.Contains("in_eval_mode") ? state.GetInt64s("in_eval_mode") : null;
        Memory.OpenPass.LoadState(state.Section("open_pass"));
        Memory.Dials!.LoadState(state.Section("dials"), options.IgnoreSavedRates, path);
        foreach ((string key, IStateful part) in Parts())
        {
            if (state.Contains($"parts/{key}"))
                part.LoadState(state.Section($"parts/{key}"));
            else
                Warn($"{path} has no state for {key}, which starts afresh.");
        }
    }

    /// <summary>This rank's stateful parts, under keys that stay the same when others are added.</summary>
    public IEnumerable<(string Key, IStateful Part)> Parts()
    {
        IEnumerable<(string Key, object? Part)> candidates =
        [
            .. Named("callbacks", loop.Callbacks),
            .. Named("validation_callbacks", loop.Validation?.Callbacks ?? []),
            .. Named("test_callbacks", loop.Test?.Callbacks ?? []),
            .. loop.Losses.Select(loss => ($"losses/{Uri.EscapeDataString(loss.Key)}", (object?)loss.Value)),
            ("sampler", loop.Sampler),
        ];
        return candidates.Where(entry => entry.Part is IStateful).DistinctBy(entry => entry.Part, ReferenceEqualityComparer.Instance)
            .GroupBy(entry => entry.Key, (key, same) => same.Select((entry, index) => (index == 0 ? key : Invariant($"{key}#{index + 1}"), (IStateful)entry.Part!)))
            .SelectMany(same => same).Where(entry => (entry.Item2 as ICallback<TBatch>)?.RunOn.Includes(World) != false);
    }

    private static string TotalsOf(int rank) => rank == 0 ? "totals" : Invariant($"totals_of_rank_{rank}");

    private static IEnumerable<(string, object?)> Named(string list, IEnumerable<ICallback<TBatch>> callbacks) =>
        callbacks.Select(callback => ($"{list}/{Uri.EscapeDataString(callback.Name)}", (object?)callback));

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
