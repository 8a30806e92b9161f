namespace TrainLoop.Tracking;

/// <summary>Posts a line for each value to a Slack channel. Names stay text, and can mention nobody.</summary>
/// <param name="webhook">The address of an incoming webhook; by default SLACK_WEBHOOK_URL.</param>
public sealed class SlackNotifier(string? webhook = null) : NotifierCallback
{
    // Slack may split a longer message.
    private const int LongestText = 4000, LongestHeadline = 500;

    private readonly Webhook _webhook = new(webhook, "SLACK_WEBHOOK_URL");

    /// <summary>The client to use. One that logs its requests would give the webhook away.</summary>
    public HttpClient? HttpClient { get; init; }

    /// <inheritdoc/>
    protected override Task SendAsync(Notice notice, CancellationToken cancellationToken)
    {
        IEnumerable<string> lines = notice.Values.Select(value => $"{value.Key} : {Notice.TextOf(value.Value)}").Prepend(Fit.Cut($"{notice.Run.Name}: {notice.Headline}", LongestHeadline));
        string text = Fit.Escaped(string.Join('\n', lines.Select(Printable)), LongestText, letter => letter.Value switch
        {
            '&' => "&amp;",
            '<' => "&lt;",
            '>' => "&gt;",
            '@' => "@\u200B",
            _ => letter.ToString(),
        });
        return _webhook.PostAsync(HttpClient, new { text, mrkdwn = false, unfurl_links = false, unfurl_media = false }, query: null, "TrainLoop", cancellationToken);
    }
}
