using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking.Tests;

/// <summary>A Slack webhook that also refuses whatever could mention someone.</summary>
internal sealed partial class FakeSlack : FakeServer
{
    public string Webhook => $"{Address}/services/T000/B000/{Secret}";

    public List<string> Texts { get; } = [];

    protected override Reply Answer(Request request)
    {
        string text = (string)request.Json["text"]!;
        Demand(request.Method == "POST" && Address + request.Path == Webhook && text.Length is > 0 and <= 4000);
        Demand(!Unescaped().IsMatch(text) && request.Json["link_names"] is null && request.Json["parse"] is null && (bool?)request.Json["mrkdwn"] == false);
        Texts.Add(text);
        return new(200, "ok");
    }

    [GeneratedRegex("[<>\uFFFD]|&(?!amp;|lt;|gt;)")]
    private static partial Regex Unescaped();
}

/// <summary>A Discord webhook with its documented limits.</summary>
internal sealed partial class FakeDiscord : FakeServer
{
    public string Webhook => $"{Address}/api/webhooks/123/{Secret}";

    public List<(string Name, string Title, string Description)> Messages { get; } = [];

    protected override Reply Answer(Request request)
    {
        JsonNode embed = request.Json["embeds"]!.AsArray().Single()!;
        (string name, string title, string description) = ((string)request.Json["username"]!, (string)embed["title"]!, (string?)embed["description"] ?? "");
        Demand(request.Method == "POST" && Address + request.Path == Webhook && request.Query["wait"] == "true" && Agent().IsMatch(request.Headers["User-Agent"]!));
        Demand(name.Length is >= 1 and <= 80 && !name.Contains("discord", StringComparison.OrdinalIgnoreCase) && !name.Contains("clyde", StringComparison.OrdinalIgnoreCase));
        Demand(title.Length <= 256 && description.Length <= 4096 && request.Json["allowed_mentions"]!["parse"]!.AsArray().Count == 0);
        Messages.Add((name, title, description));
        return Reply.Of(new { id = "1" });
    }

    [GeneratedRegex(@"^DiscordBot \(\S+, [\d.]+\)")]
    private static partial Regex Agent();
}
