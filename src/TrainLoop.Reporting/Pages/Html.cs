using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.RegularExpressions;

namespace TrainLoop.Reporting;

/// <summary>Markup for HTML or SVG. Whatever is put into a template is escaped, unless it is markup itself.</summary>
internal readonly partial record struct Html(string Markup)
{
    public static Html None { get; } = new("");

    public static Html Of(Template template) => new(template.ToString());

    /// <summary>A picture inside the page. An SVG that is shown this way can run no script.</summary>
    public static Html Image(string contentType, ReadOnlySpan<byte> content, string description) =>
        Of($"""<img alt="{description}" src="data:{contentType};base64,{Convert.ToBase64String(content)}">""");

    public static Html Image(Figure figure) => Image(MediaItem.Svg, Encoding.UTF8.GetBytes(figure.ToSvg()), figure.Title);

    /// <summary>A whole page, which may load nothing and run nothing.</summary>
    public static string Page(string title, Html body)
    {
        using var style = new StreamReader(typeof(Html).Assembly.GetManifestResourceStream("page.css")!);
        return Of($"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{title}</title>
            <style>{new Html(style.ReadToEnd())}</style>
            </head>
            <body>
            <h1>{title}</h1>
            {body}
            </body>
            </html>

            """).Markup;
    }

    // Control characters other than white space, and the last two code points, which XML has no way to write.
    [GeneratedRegex(@"[\p{Cc}\uFFFE\uFFFF-[\t\r\n]]")]
    private static partial Regex Unshowable();

    [InterpolatedStringHandler]
    internal readonly struct Template(int literalLength, int formattedCount)
    {
        private readonly StringBuilder _markup = new(literalLength + formattedCount);

        public void AppendLiteral(string markup) => _markup.Append(markup);

        public void AppendFormatted<T>(T value, string? format = null) => _markup.Append(value switch
        {
            Html part => part.Markup,
            IEnumerable<Html> parts => string.Join('\n', parts.Select(part => part.Markup)),
            IFormattable number => WebUtility.HtmlEncode(number.ToString(format, CultureInfo.InvariantCulture)),
            _ => WebUtility.HtmlEncode(Unshowable().Replace(value?.ToString() ?? "", "?")),
        });

        public override string ToString() => _markup.ToString();
    }
}
