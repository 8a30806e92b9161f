namespace TrainLoop.Units;

/// <summary>Text is not a unit or a quantity. The message quotes the part at fault.</summary>
public sealed class UnitFormatException : FormatException
{
    internal UnitFormatException(string message, string text, int position, Exception? cause = null)
        : base(message, cause) => (Text, Position) = (text, position);

    /// <summary>The whole text that was being read.</summary>
    public string Text { get; }

    /// <summary>The zero-based index in <see cref="Text"/> at which the fault starts.</summary>
    public int Position { get; }
}
