using System.Collections;

namespace TrainLoop;

/// <summary>This rank's callbacks, losses and samplers that have state, under keys that stay the same when others are added.</summary>
internal sealed class StatefulParts<TBatch>(IProcessGroup world, IEnumerable<(string Key, object? Part)> candidates) : IEnumerable<(string Key, IStateful Part)>
    where TBatch : class, IMiniBatch
{
    private readonly List<(string Key, IStateful Part)> _parts =
    [
        .. candidates.Where(entry => entry.Part is IStateful).DistinctBy(entry => entry.Part, ReferenceEqualityComparer.Instance)
            .GroupBy(entry => entry.Key, (key, same) => same.Select((entry, index) => (index == 0 ? key : Invariant($"{key}#{index + 1}"), (IStateful)entry.Part!)))
            .SelectMany(same => same).Where(entry => (entry.Item2 as ICallback<TBatch>)?.RunOn.Includes(world) != false),
    ];

    public static IEnumerable<(string, object?)> Named(string list, IEnumerable<ICallback<TBatch>> callbacks) =>
        callbacks.Select(callback => ($"{list}/{Uri.EscapeDataString(callback.Name)}", (object?)callback));

    public void Reset()
    {
        foreach (IStatefulCallback callback in _parts.Select(entry => entry.Part).OfType<IStatefulCallback>().Where(callback => callback.ResetOnNewRun))
            callback.Reset();
    }

    public void Save(StateBag state)
    {
        foreach ((string key, IStateful part) in _parts)
        {
            state.Set(PlaceOf(0, key), true);
            part.SaveState(state.Section(PlaceOf(0, key)));
        }
    }

    /// <summary>Adds to what rank 0 has saved those parts of the other ranks that differ from it. They call too, and pass null.</summary>
    public void SaveRanks(StateBag? state)
    {
        if (world.Size == 1)
            return;
        string[] ofMain = world.FromMainRank(() => string.Join('\0', _parts.Select(entry => Digest(entry.Key, state!.Section(PlaceOf(0, entry.Key))))), "the parts' state")!.Split('\0');
        using var unused = new StateBag();
        state ??= unused;
        world.Gather(own => SaveDiffering(own, ofMain), theirs => theirs.CopyTo(state), "the parts' state");
        state.Set("ranks", world.Size);
    }

    public void Load(StateBag state, string path)
    {
        int ranks = state.Contains("ranks") ? state.GetInt32("ranks") : 1;
        foreach ((string key, IStateful part) in _parts)
        {
            string[] places = ranks == world.Size ? [PlaceOf(world.Rank, key), PlaceOf(0, key)] : [PlaceOf(0, key), PlaceOf(world.Rank, key)];
            if (Array.Find(places, state.Contains) is { } place)
                part.LoadState(state.Section(place));
            else
                Warn($"{path} has no state for {key}, which starts afresh.");
            if (world.Rank == 0 && ranks != world.Size && Enumerable.Range(1, ranks - 1).Any(rank => state.Contains(PlaceOf(rank, key))))
                Warn(Invariant($"The state of {key} differed between the {ranks} ranks of {path}, and only rank 0's is taken up. To carry on exactly, resume on {ranks} ranks."));
        }
    }

    public IEnumerator<(string Key, IStateful Part)> GetEnumerator() => _parts.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static string PlaceOf(int rank, string key) => rank == 0 ? $"parts/{key}" : Invariant($"parts_of_rank_{rank}/{key}");

    private static string Digest(string key, StateBag state) => $"{key} {StateMessage.Digest(state)}";

    private void SaveDiffering(StateBag state, string[] ofMain)
    {
        foreach ((string key, IStateful part) in world.Rank == 0 ? [] : _parts)
        {
            using var own = new StateBag();
            part.SaveState(own);
            if (ofMain.Contains(Digest(key, own)))
                continue;
            state.Set(PlaceOf(world.Rank, key), true);
            own.CopyTo(state.Section(PlaceOf(world.Rank, key)));
        }
    }
}
