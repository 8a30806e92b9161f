using System.Collections.ObjectModel;

namespace TrainLoop.Scores;

/// <summary>Named values in a fixed order, with any files that go with them. It never changes.</summary>
public sealed class ScoreSet : ReadOnlyDictionary<string, double>
{
    /// <summary>A copy of some values.</summary>
    /// <exception cref="ArgumentException">A name is repeated.</exception>
    public ScoreSet(params IEnumerable<(string Name, double Value)> values)
        : base(Distinct(values))
    {
    }

    /// <summary>Contents by file name, such as a table of the worst cases. <see cref="Callbacks.FinalResults"/> writes them.</summary>
    public IReadOnlyDictionary<string, byte[]> Files
    {
        get;
        init => field = new ReadOnlyDictionary<string, byte[]>(Distinct((value ?? throw new ArgumentNullException(nameof(Files))).Select(file => (file.Key, file.Value.ToArray()))));
    } = ReadOnlyDictionary<string, byte[]>.Empty;

    /// <summary>The values and files of both.</summary>
    /// <exception cref="ArgumentException">A name is in both.</exception>
    public static ScoreSet operator +(ScoreSet first, ScoreSet second)
    {
        ArgumentNullException.ThrowIfNull(first);
        ArgumentNullException.ThrowIfNull(second);
        return new(first.Concat(second).Select(score => (score.Key, score.Value))) { Files = Distinct(first.Files.Concat(second.Files).Select(file => (file.Key, file.Value))) };
    }

    /// <summary>Such as "Accuracy: 0.75, F1_score: 0.666667".</summary>
    public override string ToString() => string.Join(", ", this.Select(score => Invariant($"{score.Key}: {score.Value:G6}")));

    internal static OrderedDictionary<string, T> Distinct<T>(IEnumerable<(string Name, T Value)> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        OrderedDictionary<string, T> all = [];
        foreach ((string name, T value) in values)
        {
            ArgumentException.ThrowIfNullOrWhiteSpace(name, nameof(values));
            if (!all.TryAdd(name, value))
                throw new ArgumentException($"Two results are called '{name}'. Give one another name, a metric with Named(...).");
        }

        return all;
    }

    internal ScoreSet Under(string group) => group.Length == 0 ? this
        : new(this.Select(score => ($"{group}/{score.Key}", score.Value))) { Files = Distinct(Files.Select(file => ($"{group}/{file.Key}", file.Value))) };
}
