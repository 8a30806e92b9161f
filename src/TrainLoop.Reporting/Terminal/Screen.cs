using System.Text.RegularExpressions;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace TrainLoop.Reporting;

/// <summary>
/// Keeps a frame below the cursor, after an empty line. What others print then lands above the frame, and is never erased;
/// Spectre's own live display would take such lines for its own. No mode of the terminal stays changed, so a kill leaves it usable.
/// </summary>
internal sealed partial class Screen(TextWriter writer)
{
    private const string EraseBelow = "\e[J", EraseRestOfLine = "\e[K", WrapOff = "\e[?7l", WrapOn = "\e[?7h";

    private readonly bool _hasColor = string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));
    private string[] _frame = [];

    public bool IsShown { get; private set; }

    public bool HasFrame => _frame.Length > 0;

    public bool HasUnicode => writer.Encoding.WebName.StartsWith("utf-", StringComparison.Ordinal);

    /// <summary>Whether the writer is a terminal that understands escape codes.</summary>
    public static bool CanRedraw(TextWriter? writer) => new Callbacks.ProgressBar(writer).Redraws && Environment.GetEnvironmentVariable("TERM") != "dumb"
        && (!OperatingSystem.IsWindows() || AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(writer ?? Console.Error) }).Profile.Capabilities.Ansi);

    public static (int Width, int Height) Size() => (Console.WindowWidth, Console.WindowHeight) is ( > 0, > 0) and var size ? size : (80, 24);

    public void Compose(IRenderable content, int width, int height)
    {
        using var text = new StringWriter();
        IAnsiConsole console = AnsiConsole.Create(new()
        {
            Out = new AnsiConsoleOutput(text),
            Ansi = _hasColor ? AnsiSupport.Yes : AnsiSupport.No,
            ColorSystem = _hasColor ? ColorSystemSupport.Standard : ColorSystemSupport.NoColors,
            Interactive = InteractionSupport.No,
            Enrichment = new() { UseDefaultEnrichers = false },
        });
        (console.Profile.Width, console.Profile.Height) = (width, height);
        console.Write(content);
        _frame = [.. text.ToString().ReplaceLineEndings("\n").TrimEnd().Split('\n').Take(height).Select(line => TrailingBlanks().Replace(line, ""))];
    }

    /// <param name="isLast">Whether the frame stays, with the cursor below it.</param>
    public void Show(bool isLast = false)
    {
        // Each line is erased as it is drawn, which flickers less than erasing all first.
        string lines = string.Concat(_frame.Select(line => $"\r\n{EraseRestOfLine}{line}"));
        Write($"{EraseRestOfLine}{WrapOff}{lines}{EraseBelow}{WrapOn}{(isLast ? "\r\n\r\n" : Invariant($"\e[{_frame.Length}A\r"))}");
        IsShown = !isLast;
    }

    public void Hide()
    {
        // From the next line on: some terminals save a screen that is erased from its very top.
        if (IsShown)
            Write($"{EraseRestOfLine}\r\n{EraseBelow}\e[1A");
        IsShown = false;
    }

    public void Write(string text)
    {
        writer.Write(text);
        writer.Flush();
    }

    // Also those that only colour codes follow.
    [GeneratedRegex(@"(?> +)(?=( |\e\[[\d;]*m)*$)")]
    private static partial Regex TrailingBlanks();
}
