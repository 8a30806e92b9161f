using System.Collections;
using System.Collections.Immutable;

namespace TrainLoop.ModelGraph;

/// <summary>Lays out the description of a node, model or group. Change a ready-made one with a <c>with</c> expression.</summary>
public sealed record MetadataFormatter
{
    /// <summary>Stands in <see cref="Fields"/> for an empty line.</summary>
    public const string BlankLine = "";

    private const int Narrowest = 10;

    private static readonly ImmutableDictionary<string, Func<object, string>> Common = ImmutableDictionary<string, Func<object, string>>.Empty
        .Add("name", value => ValueText.Of(value))
        .Add("signature", value => ValueText.Of(value))
        .Add("summary", value => ValueText.Of(value))
        .Add("doc", value => ValueText.Of(value))
        .Add("modifiers", Items("modifiers"))
        .Add("return units", Items("return units"))
        .Add("handler options", Items("handler options"))
        .Add("defaults", Items("defaults"));

    /// <summary>The default for nodes. They also offer the field <c>doc</c>, and their metadata.</summary>
    public static MetadataFormatter ForNodes { get; } = new()
    {
        Fields = ["name", BlankLine, "signature", "return", "unit", "kind", "modifiers", BlankLine, "summary"],
        Formatters = Common,
        Shortened = ["modifiers"],
    };

    /// <summary>The default for models. They also offer the field <c>name</c>, and their metadata.</summary>
    public static MetadataFormatter ForModels { get; } = new()
    {
        Fields = ["signature", "returns", "return units", "group", "graph", "handler", "handler options", "modifiers", BlankLine, "doc"],
        Formatters = Common,
        Shortened = ["handler options", "modifiers"],
    };

    /// <summary>The default for groups.</summary>
    public static MetadataFormatter ForGroups { get; } = new()
    {
        Fields = ["name", "models", "nodes", "defaults", BlankLine, "doc"],
        Formatters = Common,
        Shortened = ["defaults"],
    };

    /// <summary>The fields to show, in order. One that is missing or empty is left out.</summary>
    public ImmutableList<string> Fields { get; init; } = [];

    /// <summary>Turns a field's value into one or more lines. A field without a formatter prints as <c>key: value</c>.</summary>
    public ImmutableDictionary<string, Func<object, string>> Formatters { get; init; } = [];

    /// <summary>The fields whose long lines are cut and end in <c> ...</c>. Other fields wrap.</summary>
    public ImmutableHashSet<string> Shortened { get; init; } = [];

    /// <summary>The most characters in a line: 80 by default, and at least 10.</summary>
    public int Width
    {
        get;
        init
        {
            ArgumentOutOfRangeException.ThrowIfLessThan(value, Narrowest, nameof(Width));
            field = value;
        }
    } = 80;

    internal string Format(IReadOnlyDictionary<string, object?> values)
    {
        List<string> lines = [];
        foreach (string key in Fields)
        {
            if (key == BlankLine && lines is [.., not ""])
                lines.Add("");
            if (key == BlankLine || values.GetValueOrDefault(key) is not { } value || value is "" or ICollection { Count: 0 })
                continue;

            string text = Formatters.TryGetValue(key, out Func<object, string>? format) ? format(value) : $"{key}: {ValueText.Of(value)}";
            foreach (string line in text.ReplaceLineEndings("\n").Split('\n'))
                lines.AddRange(Shortened.Contains(key) ? [ValueText.Shorten(line, Width)] : Wrap(line));
        }

        return string.Join('\n', lines).TrimEnd('\n');
    }

    private static Func<object, string> Items(string title) => value =>
        $"{title}:" + string.Concat((value as IEnumerable<string> ?? [ValueText.Of(value)]).Select(item => $"\n- {item}"));

    private IEnumerable<string> Wrap(string line)
    {
        int start = 0;
        while (line.Length - start > Width)
        {
            int space = line.LastIndexOf(' ', start + Width, Width);
            int end = space < 0 ? ValueText.BreakAt(line, start + Width) : space;
            yield return line[start..end].TrimEnd();
            start = space < 0 ? end : end + 1;
        }

        yield return line[start..];
    }
}
