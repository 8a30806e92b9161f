namespace TrainLoop;

/// <summary>
/// A picture, figure or text for people to look at. Send it with <see cref="IRunContext.Raise"/>; loggers and trackers take it
/// through <see cref="IHandle{TEvent}"/>.
/// </summary>
/// <param name="Name">What it is filed under, such as <c>val/predictions</c>.</param>
/// <param name="ContentType">One of <see cref="Png"/>, <see cref="Svg"/> and <see cref="PlainText"/>.</param>
/// <param name="Content">The file's bytes; text is UTF-8.</param>
/// <param name="Note">A caption.</param>
public sealed record MediaItem(string Name, string ContentType, ReadOnlyMemory<byte> Content, string? Note = null)
{
    /// <summary>The content type of a picture.</summary>
    public const string Png = "image/png";

    /// <summary>The content type of a figure.</summary>
    public const string Svg = "image/svg+xml";

    /// <summary>The content type of a text.</summary>
    public const string PlainText = "text/plain";
}
