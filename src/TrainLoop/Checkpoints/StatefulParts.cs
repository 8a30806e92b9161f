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
        foreach (IStatefulCallback callback in _parts.Select(entry => entry.Part).OfType<IStatefulCallback>().Where(callback => callback.ResetOnFit))
            callback.Reset();
    }

    public void Save(StateBag state)
    {
        foreach ((string key, IStateful part) in _parts)
        {
            state.Set($"parts/{key}", true);
            part.SaveState(state.Section($"parts/{key}"));
        }
    }

    public void Load(StateBag state, string path)
    {
        foreach ((string key, IStateful part) in _parts)
        {
            if (state.Contains($"parts/{key}"))
                part.LoadState(state.Section($"parts/{key}"));
            else
                Warn($"{path} has no state for {key}, which starts afresh.");
        }
    }

    public IEnumerator<(string Key, IStateful Part)> GetEnumerator() => _parts.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
