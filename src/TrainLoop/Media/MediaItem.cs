namespace TrainLoop.Media;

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

    /// <summary>A text.</summary>
    public static MediaItem FromText(string name, string text, string? note = null) => new(name, PlainText, System.Text.Encoding.UTF8.GetBytes(text), note);

    /// <summary>A picture. Bytes and values from 0 to 1 are shown as they are; others are stretched to fill that range.</summary>
    /// <param name="name">What it is filed under.</param>
    /// <param name="image">Of shape [height, width], or [channels, height, width] with 1 or 3 channels.</param>
    /// <param name="note">A caption.</param>
    public static MediaItem FromImage(string name, Tensor image, string? note = null) => new(name, Png, Picture.Of(image).ToPng(), note);
}
