namespace TrainLoop.ModelGraph;

/// <summary>Where a modifier prints. The console is looked up each time, as programs redirect it.</summary>
internal sealed class Printer(TextWriter? writer, string? end)
{
    // Parallel nodes may share a writer that is not thread-safe.
    private static readonly Lock Gate = new();

    public void Print(string text)
    {
        TextWriter target = writer ?? Console.Out;
        lock (Gate)
            target.Write(text + (end ?? target.NewLine));
    }
}
