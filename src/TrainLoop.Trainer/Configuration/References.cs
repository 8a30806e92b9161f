using System.Text.RegularExpressions;

namespace TrainLoop.Trainer;

/// <summary>Copies a configuration with each <c>${section.key}</c> filled in. References and aliases can multiply, so the copy is bounded.</summary>
internal sealed partial class References(Setting root)
{
    private const int LongestText = 4096;

    private int _values;

    public Setting Resolve() => Copy(root, "", 0);

    private Setting Copy(Setting setting, string key, int depth)
    {
        if (depth > Yaml.Deepest)
            throw Yaml.TooDeep(setting.Origin);
        if (++_values > Yaml.MostValues)
            throw root.Mistake($"has more than {Counted(Yaml.MostValues, "value")}, counting those that aliases and references repeat. Shorten it.");
        if (setting.Scalar is { } text && Reference().Match(text) is { Success: true } match && match.Length == text.Length)
            return Copy(Target(setting, match), key, depth + 1);
        var place = new Setting(setting.Origin, key);
        return new Setting(setting.Origin, key)
        {
            Scalar = setting.Scalar is null ? null : setting.FullPath ?? Filled(setting, depth),
            List = setting.List?.ConvertAll(item => Copy(item, key, depth + 1)),
            Map = setting.Map is null ? null : new(setting.Map.Select(entry => KeyValuePair.Create(entry.Key, Copy(entry.Value, place.KeyOf(entry.Key), depth + 1)))),
        };
    }

    private string Filled(Setting setting, int depth) =>
        Reference().Replace(setting.Scalar!, match => Copy(Target(setting, match), setting.Key, depth + 1).AsText()) is { Length: <= LongestText } text ? text
        : throw setting.Mistake($"is longer than {Counted(LongestText, "character")}. Shorten it.");

    private Setting Target(Setting from, Match reference) => reference.Groups[1].Value.Split('.').Aggregate(root, (map, key) => map.Map?.GetValueOrDefault(key)
        ?? throw from.Mistake($"refers to {Shown(reference.Value)}, but there is no {Shown(key)}. {Suggest(key, map.Map?.Keys.ToArray() ?? [])}"));

    [GeneratedRegex(@"\$\{([^${}]*)\}")]
    private static partial Regex Reference();
}
