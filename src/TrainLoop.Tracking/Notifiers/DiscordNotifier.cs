using System.Text;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking;

/// <summary>Posts a line for each value to a Discord channel, under the run's name. Names stay text, and can mention nobody.</summary>
/// <param name="webhook">The webhook's address; by default DISCORD_WEBHOOK_URL.</param>
public sealed partial class DiscordNotifier(string? webhook = null) : NotifierCallback
{
    private const int LongestName = 80, LongestTitle = 256, LongestDescription = 4096;

    // Discord may block a client that does not introduce itself in this form.
    private static readonly string UserAgent = $"DiscordBot (TrainLoop, {typeof(DiscordNotifier).Assembly.GetName().Version!.ToString(3)})";

    private readonly Webhook _webhook = new(webhook, "DISCORD_WEBHOOK_URL");

    /// <summary>The client to use. One that logs its requests would give the webhook away.</summary>
    public HttpClient? HttpClient { get; init; }

    /// <inheritdoc/>
    protected override Task SendAsync(Notice notice, CancellationToken cancellationToken)
    {
        string lines = string.Join('\n', notice.Values.Select(value => $"{Escaped(value.Key, LongestTitle)} : {Notice.TextOf(value.Value)}"));
        string description = lines.Length <= LongestDescription ? lines : $"{lines[..lines.LastIndexOf('\n', LongestDescription - 2)]}\n…";
        var message = new
        {
            username = Fit.Cut(RefusedInName().Replace(Printable(notice.Run.Name), word => word.Value.Insert(1, "_")), LongestName),
            embeds = new[] { new { title = Escaped(notice.Headline, LongestTitle), description = description.Length > 0 ? description : null } },
            allowed_mentions = new { parse = Array.Empty<string>() },
        };
        // Without waiting, Discord reports success before it has stored the message.
        return _webhook.PostAsync(HttpClient, message, "wait=true", UserAgent, cancellationToken);
    }

    private static string Escaped(string text, int length) => Fit.Escaped(Printable(text), length, letter => IsMarkup(letter) ? $"\\{letter}" : letter.ToString());

    private static bool IsMarkup(Rune letter) => letter.IsAscii && @"\*_~`|><#-[]()".Contains((char)letter.Value, StringComparison.Ordinal);

    [GeneratedRegex("discord|clyde|^everyone$|^here$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex RefusedInName();
}
