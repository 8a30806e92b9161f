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
        StateBag section = SectionsIn(state).Of(0);
        foreach ((string key, IStateful part) in _parts)
        {
            section.Set(key, true);
            part.SaveState(section.Section(key));
        }
    }

    /// <summary>Adds to what rank 0 has saved those parts of the other ranks that differ from it. They call too, and pass null.</summary>
    public void SaveRanks(StateBag? state)
    {
        if (world.Size == 1)
            return;
        using var unused = new StateBag();
        SectionsIn(state ?? unused).AddOtherRanks(_parts.Select(entry => entry.Key), (key, own) => _parts.Find(entry => entry.Key == key).Part.SaveState(own));
    }

    public void Load(StateBag state, string path)
    {
        RankSections saved = SectionsIn(state);
        StateBag[] sections = saved.Ranks == world.Size ? [saved.Of(world.Rank), saved.Of(0)] : [saved.Of(0), saved.Of(world.Rank)];
        foreach ((string key, IStateful part) in _parts)
        {
            if (Array.Find(sections, candidate => candidate.Contains(key)) is { } section)
                part.LoadState(section.Section(key));
            else
                Warn($"{path} has no state for {key}, which starts afresh.");
            saved.WarnIfLost(key, key, path);
        }
    }

    public IEnumerator<(string Key, IStateful Part)> GetEnumerator() => _parts.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private RankSections SectionsIn(StateBag state) => new(state, "parts", world);
}
