using System.Globalization;
using System.Reflection;
using System.Text.RegularExpressions;

namespace TrainLoop.ModelGraph;

/// <summary>A format like an interpolated string's: <c>{name.Member[0],width:format}</c>, with doubled braces for literal ones.</summary>
internal sealed partial class PrintFormat
{
    private readonly string _format;

    public PrintFormat(string format)
    {
        ArgumentNullException.ThrowIfNull(format);
        _format = format;
        MatchCollection tokens = Token().Matches(format);
        if (tokens.FirstOrDefault(token => token.Length == 1) is { } stray)
        {
            throw new FormatException(
                $"The '{stray.Value}' at position {stray.Index} of \"{format}\" belongs to no field. Write {{name}} or {{name:F1}}, and double a literal brace.");
        }

        Variables = [.. tokens.Select(token => token.Groups["name"]).Where(name => name.Success).Select(name => name.Value).Distinct()];
    }

    public IReadOnlyList<string> Variables { get; }

    public string OnlyVariable() => Variables is [var only]
        ? only
        : throw new FormatException($"\"{_format}\" must name exactly one variable, but names {Names.Quote(Variables)}.");

    public string Fill(Func<string, object?> valueOf) => Token().Replace(_format, token =>
    {
        GroupCollection parts = token.Groups;
        if (!parts["name"].Success)
            return token.Value[..1];

        object? value = parts["step"].Captures.Aggregate(valueOf(parts["name"].Value), (source, step) => Follow(source, step.Value, token.Value));
        string text = ValueText.Of(value, parts["format"].Success ? parts["format"].Value : null);
        int width = parts["width"].Success ? int.Parse(parts["width"].Value, CultureInfo.InvariantCulture) : 0;
        return width < 0 ? text.PadRight(-width) : text.PadLeft(width);
    });

    public override string ToString() => _format.ReplaceLineEndings("\\n");

    private static object? Follow(object? source, string step, string field)
    {
        object[] keys = step[0] == '.' ? [] : [.. step[1..^1].Split(',', StringSplitOptions.TrimEntries).Select(Key)];
        if (source is Array array && keys.Length == array.Rank && keys.All(key => key is int))
            return array.GetValue([.. keys.Cast<int>()]);

        MemberInfo? member = source is null ? null : keys.Length == 0 ? Members.FindValue(source.GetType(), step[1..]) : Indexer(source.GetType(), keys);
        return member is null
            ? throw new FormatException($"Cannot print {field}: {(source is null ? "null" : Names.Of(source.GetType()))} has no {step}.")
            : Members.Read(member, source!, keys);
    }

    private static object Key(string text) => int.TryParse(text, CultureInfo.InvariantCulture, out int index) ? index : text.Trim('"', '\'');

    private static PropertyInfo? Indexer(Type type, object[] keys) => type.GetProperties(Members.Visible).FirstOrDefault(property =>
        property.GetIndexParameters().Select(parameter => parameter.ParameterType).SequenceEqual(keys.Select(key => key.GetType())));

    [GeneratedRegex(@"\{\{|\}\}|\{(?<name>[^{}.,:\[\]]+)(?<step>\.\w+|\[[^{}\[\]]+\])*(,(?<width>-?[0-9]{1,4}))?(:(?<format>[^{}]*))?\}|[{}]")]
    private static partial Regex Token();
}
