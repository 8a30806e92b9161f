using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlScalar = YamlDotNet.Core.Events.Scalar;

namespace TrainLoop.Trainer;

/// <summary>Turns YAML into settings, and back. No tag is followed, so a file can never create an object.</summary>
internal sealed partial class Yaml
{
    public const int LargestFile = 1 << 20, Deepest = 32, MostValues = 10_000;

    private readonly Parser _parser;
    private readonly Origin _file;
    private readonly Dictionary<AnchorName, Setting> _anchors = [];

    private Yaml(string text, Origin file) => (_parser, _file) = (new Parser(new StringReader(text)), file);

    /// <summary>An alias shares its anchor's settings, so their number is limited only when <see cref="References"/> copies them.</summary>
    public static Setting Read(string text, Origin file)
    {
        var yaml = new Yaml(text, file);
        try
        {
            return yaml.Document();
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException)
        {
            // For a tab, the parser names the line before.
            int tabbed = Array.FindIndex(text.Split('\n'), line => line.TrimStart(' ').StartsWith('\t') && line.Trim().Length > 0) + 1;
            long line = tabbed > 0 ? tabbed : (error as YamlException)?.Start.Line ?? yaml._parser.Current?.End.Line ?? 0;
            string hint = tabbed > 0 ? "Indent with spaces, not tabs."
                : text.Contains('\u00A0') ? "The file has no-break spaces: replace them with plain ones."
                : "Check the indentation, brackets and quotes.";
            throw new TrainerException($"{file with { Line = line }}: this is not valid YAML. {(error is YamlException ? $"{Printable(error.Message).TrimEnd('.')}. " : "")}{hint}", error);
        }
    }

    public static string Write(Setting setting) => string.Concat(setting.Keys.Select(key => Entry(key, setting[key], "")));

    public static string Text(string text) =>
        Plain().IsMatch(text) && !IsNull(text) ? text : $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    public static string Inline(Setting value) =>
        value.Map is not null ? $"{{{string.Join(", ", value.Map.Select(entry => $"{Text(entry.Key)}: {Inline(entry.Value)}"))}}}"
        : value.List is not null ? $"[{string.Join(", ", value.List.Select(Inline))}]"
        : value.Scalar is null ? "null" : Text(value.FullPath ?? value.Scalar);

    private static string Entry(string key, Setting value, string indent) => value.Map is { Count: > 0 }
        ? $"{indent}{Text(key)}:\n{string.Concat(value.Map.Select(entry => Entry(entry.Key, entry.Value, indent + "  ")))}"
        : $"{indent}{Text(key)}: {Inline(value)}\n";

    private static bool IsNull(string plain) => plain is "" or "~" or "null" or "Null" or "NULL";

    private Setting Document()
    {
        _parser.Consume<StreamStart>();
        if (!_parser.TryConsume<DocumentStart>(out _))
            return new Setting(_file, "");
        Setting root = Value("", 0);
        _parser.Consume<DocumentEnd>();
        while (_parser.TryConsume<DocumentStart>(out DocumentStart? next))
        {
            if (Value("", 0).HasValue)
                throw new TrainerException($"{_file with { Line = next.Start.Line }}: a second document starts here. Keep one configuration in a file.");
            _parser.Consume<DocumentEnd>();
        }

        return root;
    }

    private Setting Value(string key, int depth, long? line = null)
    {
        ParsingEvent start = _parser.Consume<ParsingEvent>();
        var here = new Setting(_file with { Line = line ?? start.Start.Line }, key);
        if (depth > Deepest)
            throw TooDeep(here.Origin);
        if (start is AnchorAlias alias)
            return _anchors.GetValueOrDefault(alias.Value) ?? throw here.Mistake($"uses the alias {Shown(alias.Value.Value)}. Finish its anchor above this line.");
        var node = (NodeEvent)start;
        if (!node.Tag.IsEmpty && node.Tag.Value.Replace("tag:yaml.org,2002:", "", StringComparison.Ordinal) is not ("str" or "int" or "float" or "bool" or "seq" or "map"))
            throw here.Mistake($"has the tag {Shown(node.Tag.Value)}. Remove it: a configuration holds only plain values.");
        Setting value = node switch
        {
            YamlScalar scalar => scalar.IsPlainImplicit && IsNull(scalar.Value) ? here : new Setting(here.Origin, key) { Scalar = scalar.Value },
            SequenceStart => new Setting(here.Origin, key) { List = Items(key, depth) },
            _ => new Setting(here.Origin, key) { Map = Entries(here, depth) },
        };
        if (!node.Anchor.IsEmpty)
            _anchors[node.Anchor] = value;
        return value;
    }

    public static TrainerException TooDeep(Origin origin) => new(Invariant($"{origin}: the configuration is nested more than {Deepest} levels deep, or refers to itself. Flatten it."));

    private List<Setting> Items(string key, int depth)
    {
        List<Setting> items = [];
        while (!_parser.TryConsume<SequenceEnd>(out _))
            items.Add(Value(key, depth + 1));
        return items;
    }

    private OrderedDictionary<string, Setting> Entries(Setting map, int depth)
    {
        OrderedDictionary<string, Setting> entries = [];
        Dictionary<string, long> lines = [];
        while (!_parser.TryConsume<MappingEnd>(out _))
        {
            if (!_parser.TryConsume<YamlScalar>(out YamlScalar? name) || name.Value.Length > 200)
                throw map.Mistake("has a key that is no short name. Inside { } or [ ], put a reference such as \"${training.epochs}\" in quotes.");
            if (!lines.TryAdd(name.Value, name.Start.Line))
                throw new Setting(_file with { Line = name.Start.Line }, map.KeyOf(name.Value)).Mistake(Invariant($"was already given in line {lines[name.Value]}. Keep one of the two."));
            entries[name.Value] = Value(map.KeyOf(name.Value), depth + 1, name.Start.Line);
        }

        return entries;
    }

    [GeneratedRegex(@"^-?[\w./][\w./+-]*\z")]
    private static partial Regex Plain();
}
