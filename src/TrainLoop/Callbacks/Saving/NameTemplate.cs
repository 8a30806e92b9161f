using System.Globalization;
using System.Text.RegularExpressions;

namespace TrainLoop.Callbacks;

/// <summary>The name of a saver's files, with placeholders such as <c>{epoch:D4}</c>.</summary>
internal sealed partial class NameTemplate
{
    private readonly string _text;

    public NameTemplate(string name, bool hasValue = false)
    {
        _text = name ?? throw new ArgumentNullException(nameof(name));
        Fill(name, DateTimeOffset.UnixEpoch, 0, 0, hasValue ? 0 : null);
    }

    public bool Has(string placeholder) => Placeholder().Matches(_text).Any(match => match.Groups[1].Value == placeholder);

    public string Fill(IRunContext run, double? value = null) => Fill(_text, run.Config.StartTime, run.Epoch, run.Progress.Step, value);

    private static string Fill(string name, DateTimeOffset start, int epoch, long step, double? value) => OutputPaths.PlainName(Placeholder().Replace(name, match =>
    {
        string? format = match.Groups[2].Success ? match.Groups[2].Value : null;
        return match.Groups[1].Value switch
        {
            "start_time" => start.ToString(format ?? OutputPaths.StartTimeFormat, CultureInfo.InvariantCulture),
            "epoch" => epoch.ToString(format, CultureInfo.InvariantCulture),
            "step" => step.ToString(format, CultureInfo.InvariantCulture),
            "value" when value is { } number => number.ToString(format ?? "G6", CultureInfo.InvariantCulture),
            _ => throw new ArgumentException($"The name has the placeholder {match}. Use {(value is null ? "" : "{value}, ")}{{start_time}}, {{epoch}} or {{step}}.", nameof(name)),
        };
    }), nameof(name));

    [GeneratedRegex(@"\{([^{}:]*)(?::([^{}]*))?\}")]
    private static partial Regex Placeholder();
}
