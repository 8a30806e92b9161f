using System.Text;
using MailKit.Security;

namespace TrainLoop.Tracking.Tests;

/// <summary>Every service, with a server that is down, slow, rate-limiting or answering nonsense.</summary>
public sealed class FaultTests
{
    private static readonly string[] Services = ["mlflow", "wandb", "comet", "slack", "discord", "s3"];
    private static readonly DeliveryOptions Impatient = Quick with { Timeout = TimeSpan.FromMilliseconds(100), FlushTimeout = TimeSpan.FromMilliseconds(300) };

    private static readonly Lazy<string> Undisturbed = new(() =>
    {
        using var folder = new TempFolder();
        return Train(folder);
    });

    private static readonly Dictionary<string, Func<Request, Reply>> Faults = new()
    {
        ["silent"] = _ => Reply.Never,
        ["limiting"] = _ => new(429, "", ("Retry-After", "3600")),
        ["broken"] = request => new(500, Echo(request)),
        ["refusing"] = request => Reply.Of(new { message = Echo(request) }, 401),
        ["complaining"] = request => new(400, $"<Error><Code>Invalid</Code><Message>{System.Net.WebUtility.HtmlEncode(Echo(request))}</Message></Error>"),
        ["redirecting"] = request => new(307, "", ("Location", $"{request.Path}/elsewhere")),
        ["a page"] = request => new(200, $"<html><body>Please log in. {System.Net.WebUtility.HtmlEncode(Echo(request))}</body></html>"),
        ["other JSON"] = request => Reply.Of(new[] { Echo(request) }),
    };

    public static TheoryData<string, string> Cases => [
        .. Services.SelectMany(service => Faults.Keys.Append("down").Select(fault => (service, fault)))
            // For a webhook, any 2xx is a success.
            .Where(pair => pair is not ("slack" or "discord", "a page" or "other JSON")),
        ("email", "down"),
        ("email", "silent"),
    ];

    [Theory]
    [MemberData(nameof(Cases))]
    public void Training_ends_with_the_same_weights_and_records_and_one_warning_without_secrets(string service, string fault)
    {
        using var folder = new TempFolder();
        using var closed = new ClosedPort();
        using var server = new FakeServer { Interfere = (request, _) => Faults[fault](request) };
        Callback callback = Create(service, fault == "down" ? $"http://127.0.0.1:{closed.Number}" : server.Address, fault is "silent" or "limiting" ? Impatient : Quick);
        string result = "";

        string warning = OnlyWarningOf(() => result = Train(folder, callback));

        Assert.Equal(Undisturbed.Value, result);
        Assert.Contains("checkpoints/checkpoint-000000008.safetensors", folder.Files());
        Assert.StartsWith($"TrainLoop: warning: {callback.Name} failed: ", warning, StringComparison.Ordinal);
        Assert.All(folder.Files().Select(file => File.ReadAllText(folder.PathOf(file), Encoding.Latin1)).Append(warning), HoldsNoSecret);
        Assert.DoesNotContain(server.Requests, request => request.Path.EndsWith("elsewhere", StringComparison.Ordinal));
        Assert.True(fault != "limiting" || server.Requests.Count <= 1, "It did not wait as long as it was told to.");
    }

    [Theory]
    [InlineData("mlflow")]
    [InlineData("wandb")]
    [InlineData("comet")]
    [InlineData("slack")]
    [InlineData("discord")]
    [InlineData("s3")]
    public void A_strict_one_ends_the_run_with_an_error_without_secrets(string service)
    {
        using var folder = new TempFolder();
        using var server = new FakeServer { Interfere = (request, _) => Faults["refusing"](request) };
        Exception? error = null;

        string warnings = StandardErrorOf(() => error = Record.Exception(() => Counted([Create(service, server.Address, Quick with { Strict = true })], folder.Root).Run()));

        Assert.Matches("401.*check the key.*Delivery.Strict", Assert.IsType<DeliveryException>(error).Message);
        HoldsNoSecret($"{error}");
        Assert.Equal("", warnings);
    }

    [Fact]
    public void A_mistyped_secret_is_not_repeated_in_the_error()
    {
        Action[] mistakes =
        [
            () => _ = new SlackNotifier(Secret),
            () => _ = new DiscordNotifier($"127.0.0.1/api/webhooks/1/{Secret}"),
            () => _ = new MlflowTracker(Secret, "http://127.0.0.1:1"),
            () => _ = new WandbTracker($"{Secret}\nmore", "http://127.0.0.1:1"),
            () => _ = new CometTracker("http://127.0.0.1:1", Secret),
            () => _ = new SmtpSender($"me:{Secret}@127.0.0.1"),
            () => _ = new S3.S3Store($"s3://key:{Secret}@bucket"),
        ];

        Assert.All(mistakes, mistake => HoldsNoSecret($"{Assert.Throws<ArgumentException>(mistake)}"));
    }

    /// <returns>The weights and the history's file.</returns>
    private static string Train(TempFolder folder, params ICallback<SupervisedBatch>[] callbacks)
    {
        TrainLoop<SupervisedBatch> loop = Noisy([.. callbacks, new Experiment(folder.Root, "p", "n"), new CsvLogger(folder.PathOf("history.csv"))], folder.PathOf("checkpoints"), epochs: 2);
        Assert.Equal(RunOutcome.Completed, loop.Run().Outcome);
        return $"{string.Join(' ', loop.Model.Model.Weights())} {File.ReadAllText(folder.PathOf("history.csv"))}";
    }

    private static string Echo(Request request) => $"{request.Path} {request.Headers["Authorization"]} {request.Headers["x-amz-security-token"]}";

    private static void HoldsNoSecret(string text)
    {
        Assert.DoesNotContain(Secret[..12], text, StringComparison.Ordinal);
        Assert.DoesNotContain(Convert.ToBase64String(Encoding.ASCII.GetBytes($"api:{Secret}"))[..20], text, StringComparison.Ordinal);
    }

    private static Callback Create(string service, string address, DeliveryOptions delivery) => service switch
    {
        "mlflow" => new MlflowTracker(address, Secret) { LogModel = true, Delivery = delivery },
        "wandb" => new WandbTracker(Secret, address) { Delivery = delivery },
        "comet" => new CometTracker(Secret, address) { Delivery = delivery },
        "slack" => new SlackNotifier($"{address}/services/T0/B0/{Secret}") { Delivery = delivery },
        "discord" => new DiscordNotifier($"{address}/api/webhooks/1/{Secret}") { Delivery = delivery },
        "email" => new EmailNotifier(new SmtpSender("127.0.0.1", new Uri(address).Port, "me", Secret) { Security = SecureSocketOptions.None }, "a@example.org", "b@example.org") { Delivery = delivery },
        _ => new Mirror(S3Server.StoreAt(address, "s3://bucket/run")) { Delivery = delivery },
    };
}
