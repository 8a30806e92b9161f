namespace TrainLoop;

/// <summary>
/// The values that a program sets and that callbacks may then turn: rates, loss weights, the loss scale, and which parameters are frozen.
/// A resumed run gets each as it was saved, unless the program now sets it to something else than it did then.
/// </summary>
internal sealed class Dials<TBatch>
    where TBatch : class, IMiniBatch
{
    private const int ChangesShown = 6;

    private readonly Dial[] _dials;
    private readonly double[] _declared;
    private readonly byte[] _names;

    /// <summary>Notes the program's values, so it is created before the loop first runs.</summary>
    public Dials(TrainLoop<TBatch> loop)
    {
        _dials =
        [
            .. Enumerable.Range(0, loop.Model.Slot.Existing?.Groups.Count ?? 0).SelectMany(index => OfGroup(() => loop.Model.Optimizer.Groups[index], Invariant($"group {index}"))),
            .. loop.Losses.Where(loss => loss.Value is IWeighted).Select(loss =>
                new Dial($"the weight of '{loss.Key}'", () => loss.Value.Weight, value => ((IWeighted)loss.Value).Weight = value)),
            new("the loss scale", () => loop.Context.LossScale, value => loop.Context.LossScale = value),
        ];
        _declared = Values();
        _names = System.Text.Encoding.UTF8.GetBytes(string.Join('\0', _dials.Select(dial => dial.Name)));
    }

    public void SaveState(StateBag state)
    {
        state.SetBytes("names", _names);
        state.SetDoubles("declared", _declared);
        state.SetDoubles("values", Values());
    }

    public void LoadState(StateBag state, bool keepsOwnRates, string path)
    {
        Dictionary<string, (double Declared, double Value)> saved = System.Text.Encoding.UTF8.GetString(state.GetBytes("names")).Split('\0')
            .Zip(state.GetDoubles("declared").Zip(state.GetDoubles("values"))).DistinctBy(entry => entry.First).ToDictionary();
        List<string> changes = [];
        foreach ((Dial dial, double declared) in _dials.Zip(_declared).Where(entry => saved.ContainsKey(entry.First.Name) && !(keepsOwnRates && entry.First.IsRate)))
        {
            (double Declared, double Value) before = saved[dial.Name];
            dial.Set(declared == before.Declared ? before.Value : declared);
            if (declared != before.Declared)
                changes.Add(Invariant($"{dial.Name} from {before.Declared} to {declared}"));
        }

        if (changes.Count > 0)
            Warn($"Since {path} was saved, the program has changed {Shortened(changes, ChangesShown, shown => string.Join(", ", shown))}. The run carries on with the new values; a separate run needs a folder of its own.");
    }

    private static IEnumerable<Dial> OfGroup(Func<ParameterGroup> group, string name) =>
    [
        new($"the base learning rate of {name}", () => group().BaseLearningRate, value => group().BaseLearningRate = value, IsRate: true),
        new($"the learning rate of {name}", () => group().LearningRate, value => group().LearningRate = value, IsRate: true),
        new($"the momentum of {name}", () => group().Momentum, value => group().Momentum = value, IsRate: true),
        new($"the weight decay of {name}", () => group().WeightDecay, value => group().WeightDecay = value, IsRate: true),
        .. group().Names.Select((parameter, index) =>
            new Dial($"requires_grad of '{parameter}'", () => group().Parameters[index].requires_grad ? 1 : 0, value => group().Parameters[index].requires_grad = value != 0)),
    ];

    private double[] Values() => Array.ConvertAll(_dials, dial => dial.Get());

    private sealed record Dial(string Name, Func<double> Get, Action<double> Set, bool IsRate = false);
}
