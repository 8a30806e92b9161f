using System.Globalization;
using System.Runtime.CompilerServices;

namespace TrainLoop;

/// <summary>Writes messages the same way in every locale.</summary>
internal static class Text
{
    // It follows a run into the threads that the run starts, and keeps apart runs that share a process.
    private static readonly AsyncLocal<Action<string>?> WarningRoute = new();

    public static string Invariant(ref InvariantText text) => text.Finish();

    /// <summary>The first few of what may be hundreds of names.</summary>
    public static string Some(IReadOnlyCollection<string> names, int shown = 8) => Shortened(names, shown, Quoted);

    public static string Shortened(IReadOnlyCollection<string> items, int shown, Func<IEnumerable<string>, string> join) =>
        join(items.Take(shown)) + (items.Count > shown ? Invariant($" and {items.Count - shown} more") : "");

    public static string Quoted(IEnumerable<string> names) =>
        string.Join(", ", names.Select(name => $"'{name}'").DefaultIfEmpty("none"));

    public static void Warn(string message)
    {
        if (WarningRoute.Value is { } route)
            route(message);
        else
            Console.Error.WriteLine($"TrainLoop: warning: {message}");
    }

    /// <summary>Takes the warnings of this thread, and of the work that it starts, until disposed. Null changes nothing.</summary>
    public static IDisposable RouteWarnings(Action<string>? route)
    {
        Action<string>? outer = WarningRoute.Value;
        WarningRoute.Value = route ?? outer;
        return new Undo(() => WarningRoute.Value = outer);
    }

    /// <summary>Text from users and files must not be able to steer the terminal.</summary>
    public static string Printable(string text) => string.Concat(text.Select(letter => char.IsControl(letter) ? '?' : letter));

    /// <summary>A type's name without its generic arity.</summary>
    public static string NameOf(Type type) => type.Name.Split('`')[0];

    [InterpolatedStringHandler]
    internal ref struct InvariantText(int literalLength, int formattedCount)
    {
        private DefaultInterpolatedStringHandler _text = new(literalLength, formattedCount, CultureInfo.InvariantCulture);

        public void AppendLiteral(string value) => _text.AppendLiteral(value);

        public void AppendFormatted<T>(T value, int alignment = 0, string? format = null) => _text.AppendFormatted(value, alignment, format);

        public void AppendFormatted(long[] list) =>
            _text.AppendLiteral($"[{string.Join(", ", list.Select(item => item.ToString(CultureInfo.InvariantCulture)))}]");

        public string Finish() => _text.ToStringAndClear();
    }
}
