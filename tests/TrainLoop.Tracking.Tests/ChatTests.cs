namespace TrainLoop.Tracking.Tests;

public sealed class ChatTests
{
    [Fact]
    public void Slack_gets_a_line_for_each_value_after_each_epoch_and_at_the_end()
    {
        using var culture = new CultureScope("sv-SE");
        using var server = new FakeSlack();
        using var variables = new Variables(("SLACK_WEBHOOK_URL", server.Webhook));

        Counted([new SlackNotifier { RunName = "baseline" }], epochs: 2).RunWithoutWarning();

        Assert.Equal(
            [
                "baseline: epoch 1/2\ntrain/loss : -0.5\ntrain/up : -0.5\nval/w : 2",
                "baseline: epoch 2/2\ntrain/loss : -2.5\ntrain/up : -2.5\nval/w : 4",
                "baseline: completed at step 4\ntrain/loss : -2.5\ntrain/up : -2.5\nval/w : 4",
            ],
            server.Texts);
    }

    [Fact]
    public void Discord_gets_them_under_the_experiments_name()
    {
        using var folder = new TempFolder();
        using var server = new FakeDiscord();
        using var variables = new Variables(("DISCORD_WEBHOOK_URL", $"{server.Webhook}?thread_id=7"));

        Counted([new DiscordNotifier { EveryEpochs = 2 }, new Experiment(folder.Root, "vision", "baseline")]).RunWithoutWarning();

        Assert.Equal(
            [("baseline", "epoch 2/3", "train/loss : -2.5\ntrain/up : -2.5\nval/w : 4"), ("baseline", "completed at step 6", "train/loss : -4.5\ntrain/up : -4.5\nval/w : 6")],
            server.Messages);
        Assert.All(server.Requests, request => Assert.Equal("7", request.Query["thread_id"]));
    }

    [Fact]
    public void Names_stay_text_and_long_messages_stay_within_the_limits()
    {
        using var slack = new FakeSlack();
        using var discord = new FakeDiscord();
        string name = $"Discord <!channel> {string.Concat(Enumerable.Repeat("\U0001F600&", 400))}";

        Counted([new SlackNotifier(slack.Webhook) { RunName = name, EveryEpochs = null }, new DiscordNotifier(discord.Webhook) { RunName = name, EveryEpochs = null }], epochs: 1)
            .With(LoopEvent.EpochEnd, run =>
            {
                run.Log("<@U1> [a](b) *c*\n", double.NaN);
                Array.ForEach([.. Enumerable.Range(0, 500)], index => run.Log($"<{index}>&\U0001F600", 1));
            }).RunWithoutWarning();

        Assert.Contains("\n&lt;@\u200BU1&gt; [a](b) *c*? : NaN\n", slack.Texts.Single(), StringComparison.Ordinal);
        Assert.Contains("\n" + @"\<@U1\> \[a\]\(b\) \*c\*? : NaN" + "\n", discord.Messages.Single().Description, StringComparison.Ordinal);
        Assert.All([slack.Texts[0], discord.Messages[0].Name, discord.Messages[0].Description], text => Assert.EndsWith("…", text, StringComparison.Ordinal));
    }

    [Fact]
    public void A_crash_and_a_stop_are_told_with_their_reasons()
    {
        using var server = new FakeSlack();
        SlackNotifier Notifier() => new(server.Webhook) { RunName = "r", EveryEpochs = null };

        Counted([Notifier()]).CrashAfter(1);
        Counted([Notifier()]).With(LoopEvent.EpochEnd, run => run.Stop("enough")).RunWithoutWarning();

        Assert.Equal(["r: failed at step 1: TimeoutException: planned", "r: stopped at step 2: enough"], server.Texts.Select(text => text.Split('\n')[0]));
    }

    [Fact]
    public void Of_epochs_that_come_too_fast_only_the_latest_are_told()
    {
        using var server = new FakeSlack();

        Counted([new SlackNotifier(server.Webhook) { RunName = "r", Delivery = new() { Interval = TimeSpan.FromHours(1) } }], epochs: 40).RunWithoutWarning();

        // The first round is made at once, and may find some epochs already.
        Assert.InRange(server.Texts.Count, 5, 10);
        Assert.Equal(["r: epoch 40/40", "r: completed at step 80"], server.Texts.TakeLast(2).Select(text => text.Split('\n')[0]));
    }

    [Fact]
    public void Any_2xx_is_a_success_and_a_dead_webhook_is_never_used_again()
    {
        using var server = new FakeDiscord { Interfere = (_, _) => new(204, "") };
        Counted([new DiscordNotifier(server.Webhook)]).RunWithoutWarning();
        server.Requests.Clear();
        server.Interfere = (_, _) => Reply.Of(new { message = "Unknown Webhook", code = 10015 }, 404);

        string warning = OnlyWarningOf(() => Counted([new DiscordNotifier(server.Webhook) { Delivery = Quick }]).Run());

        Assert.Contains("404 (Unknown Webhook); check the address. It sends nothing more", warning, StringComparison.Ordinal);
        Assert.Single(server.Requests);
    }
}
