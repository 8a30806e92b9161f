using System.Collections.ObjectModel;

namespace TrainLoop;

/// <summary>Losses and metrics by their keys, which print as values and explain a wrong key.</summary>
internal sealed class KeyedValues(IEnumerable<KeyValuePair<string, double>> values)
    : ReadOnlyDictionary<string, double>(new OrderedDictionary<string, double>(values)), IReadOnlyDictionary<string, double>
{
    double IReadOnlyDictionary<string, double>.this[string key] => TryGetValue(key, out double value) ? value
        : throw new KeyNotFoundException($"There is no value '{key}', only {Quoted(Keys)}. Use the key of a loss or metric; only the history puts val/ and the like before it.");

    public override string ToString() => string.Join(", ", this.Select(value => Invariant($"{Printable(value.Key)}: {value.Value:G6}")));
}
