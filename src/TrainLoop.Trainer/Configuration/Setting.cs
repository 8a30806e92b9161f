using System.Globalization;

namespace TrainLoop.Trainer;

/// <summary>
/// A value, list or map of a configuration, which knows where it was written. Its type is decided by whoever reads it, so that
/// <c>no</c> can name a column and <c>1e-3</c> is a number. A wrong one gives a <see cref="TrainerException"/> with its line.
/// </summary>
public sealed class Setting
{
    private readonly Origin _origin;

    internal Setting(Origin origin, string key) => (_origin, Key) = (origin, key);

    /// <summary>Its place in the configuration, such as <c>training.epochs</c>.</summary>
    public string Key { get; }

    /// <summary>Whether it is there, and is not null.</summary>
    public bool HasValue => Scalar is not null || List is not null || Map is not null;

    /// <summary>A list's items. A single value counts as a list of one.</summary>
    public IReadOnlyList<Setting> Items => List ?? (Map is not null ? throw Mistyped("a list") : HasValue ? [this] : []);

    /// <summary>A map's keys, in the order written.</summary>
    public IReadOnlyList<string> Keys => Map is not null ? [.. Map.Keys] : HasValue ? throw Mistyped("a map, such as {key: value}") : [];

    internal Origin Origin => _origin;

    internal string? Scalar { get; init; }

    internal List<Setting>? List { get; init; }

    internal OrderedDictionary<string, Setting>? Map { get; init; }

    /// <summary>Set once it has been read as a path, so that a copy of the configuration works from another folder.</summary>
    internal string? FullPath { get; private set; }

    /// <summary>A map's entry, which has no value if the key is not there.</summary>
    public Setting this[string key] => Keys.Contains(key) ? Map![key] : new Setting(_origin, KeyOf(key));

    /// <summary>Refuses any other key in this map, and suggests the one that was meant.</summary>
    public Setting Allow(params IEnumerable<string> keys) => Keys.Except(keys).FirstOrDefault() is { } unknown
        ? throw this[unknown].Mistake($"is not a known key. {(keys.Any() ? Suggest(unknown, keys) : "There are no options here.")}")
        : this;

    /// <summary>The value as it was written. Without a fallback, it is required.</summary>
    public string AsText(string? fallback = null) =>
        Scalar ?? (HasValue ? throw Mistyped("a single value") : fallback ?? throw Mistake("is missing. Add it."));

    /// <summary>The value as a full path. A relative one starts from the configuration's folder.</summary>
    public string AsPath(string? fallback = null) => AsText(fallback) is { Length: > 0 } path && !path.Contains('\0')
        ? FullPath = Paths.Resolve(path, _origin.Folder)
        : throw Mistyped("a path");

    /// <summary>The value as <c>true</c> or <c>false</c>.</summary>
    public bool AsFlag(bool fallback = false) => !HasValue ? fallback : bool.TryParse(Scalar, out bool flag) ? flag : throw Mistyped("true or false");

    /// <summary>The value as a whole number within limits.</summary>
    public int AsInt(int? fallback = null, int least = 1, int most = int.MaxValue) => !HasValue && fallback is { } value ? value
        : int.TryParse(AsText(), NumberStyles.Float, CultureInfo.InvariantCulture, out value) && value >= least && value <= most ? value
        : throw Mistyped(most == int.MaxValue ? Invariant($"a whole number of {least} or more") : Invariant($"a whole number from {least} to {most}"));

    /// <summary>The value as a finite number.</summary>
    public double AsNumber(double? fallback = null) => !HasValue && fallback is { } value ? value
        : double.TryParse(AsText(), NumberStyles.Float, CultureInfo.InvariantCulture, out value) && double.IsFinite(value) ? value
        : throw Mistyped("a number, such as 0.5 or 1e-3");

    /// <summary>The value as one of some names, in their spelling. Case does not matter.</summary>
    public string AsChoice(IEnumerable<string> choices, string? fallback = null) =>
        choices.FirstOrDefault(choice => choice.Equals(AsText(fallback), StringComparison.OrdinalIgnoreCase))
        ?? throw Mistake($"is {Shown(AsText(fallback))}, which is not known. {Suggest(AsText(fallback), choices)}");

    /// <summary>An error to throw, whose message starts with the file, the line and the key.</summary>
    /// <param name="problem">The rest of the sentence, such as "is odd. Use an even number."</param>
    public TrainerException Mistake(string problem) => new($"{_origin}: {(Key.Length > 0 ? Printable(Key) : "the configuration")} {problem}");

    internal double AsShare(double fallback) => AsNumber(fallback) is > 0 and < 1 and double share ? share : throw Mistyped("a number above 0 and below 1");

    internal string[] AsTexts() => [.. Items.Select(item => item.AsText())];

    internal TrainerException Mistyped(string fits) =>
        Mistake($"is {(Scalar is not null ? Shown(Scalar) : List is not null ? "a list" : Map is not null ? "a map" : "empty")}. Use {fits}.");

    internal string KeyOf(string key) => Key.Length > 0 ? $"{Key}.{key}" : key;

    /// <summary>Maps are merged key by key, and everything else is replaced. A section that is left empty keeps its defaults.</summary>
    internal Setting Over(Setting below)
    {
        if (Map is null || below.Map is null)
            return HasValue || below.Map is null ? this : below;
        var merged = new OrderedDictionary<string, Setting>(below.Map);
        foreach ((string key, Setting value) in Map)
            merged[key] = merged.TryGetValue(key, out Setting? other) ? value.Over(other) : value;
        return new Setting(_origin, Key) { Map = merged };
    }

    /// <summary>A copy with one value replaced or added, at a dotted key.</summary>
    internal Setting With(string key, Setting value)
    {
        string[] parts = key.Split('.', 2);
        Setting entry = this[parts[0]];
        return new Setting(_origin, Key) { Map = new(Map ?? []) { [parts[0]] = parts is [_, var rest] ? entry.With(rest, value) : value } };
    }
}

/// <summary>Where a setting was written.</summary>
/// <param name="Source">The file, or what stands for one.</param>
/// <param name="Folder">Where relative paths start.</param>
/// <param name="Line">From 1; 0 if there is none.</param>
internal sealed record Origin(string Source, string Folder, long Line = 0)
{
    public override string ToString() => Line > 0 ? Invariant($"{Source}, line {Line}") : Source;
}
