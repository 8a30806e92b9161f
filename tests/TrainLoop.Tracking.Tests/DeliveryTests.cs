using System.Globalization;

namespace TrainLoop.Tracking.Tests;

/// <summary>The background sender that all services share.</summary>
public sealed class DeliveryTests
{
    [Theory]
    [InlineData("seconds")]
    [InlineData("date")]
    [InlineData("body")]
    [InlineData("quota")]
    public void The_next_call_waits_as_long_as_the_server_asks(string form)
    {
        using var culture = new CultureScope("de-DE");
        using var server = new FakeDiscord();
        server.Interfere = (_, answer) => server.Requests.Count > 1 ? answer() : form switch
        {
            "seconds" => new(429, "", ("Retry-After", "0.3")),
            // A date has only whole seconds.
            "date" => new(503, "", ("Retry-After", DateTimeOffset.UtcNow.AddSeconds(1.3).ToString("R", CultureInfo.InvariantCulture))),
            "body" => Reply.Of(new { retry_after = 0.3 }, 429),
            _ => answer() with { Headers = [("X-RateLimit-Remaining", "0"), ("X-RateLimit-Reset-After", "0.3")] },
        };

        Counted([new DiscordNotifier(server.Webhook) { Delivery = Quick }], epochs: 1).RunWithoutWarning();

        Assert.InRange((server.Requests.ElementAt(1).Time - server.Requests.First().Time).TotalSeconds, 0.29, 20);
        Assert.Equal(["epoch 1/1", "completed at step 2"], server.Messages.Select(message => message.Title));
    }

    [Fact]
    public void Retries_are_bounded_and_what_follows_still_arrives()
    {
        using var server = new FakeSlack();
        server.Interfere = (request, answer) => request.Text.Contains("epoch 1/2", StringComparison.Ordinal) ? new(500, "rollup_error") : answer();
        var notifier = new SlackNotifier(server.Webhook) { Delivery = Quick };

        string warning = OnlyWarningOf(() => Counted([notifier], epochs: 2).With(LoopEvent.StepStart, run => Await(() => run.Epoch == 0 || notifier.Failure is not null)).Run());

        Assert.Equal("TrainLoop: warning: SlackNotifier failed: the server answered 500 (rollup_error). It goes on, and will not warn again. Training and its local records are not affected.", warning.TrimEnd());
        Assert.Equal((3 + 2, 2), (server.Requests.Count, server.Texts.Count));
    }

    [Fact]
    public void Training_never_waits_for_the_service_and_values_come_in_batches()
    {
        var tracker = new Held { EverySteps = 1, Delivery = Quick };

        Counted([tracker], epochs: 250).With(LoopEvent.EpochEnd, tracker.ReleaseAfterLastEpoch).RunWithoutWarning();

        Assert.Equal(Enumerable.Range(1, 500), tracker.StepsOf("step/loss"));
        // 2,250 values make three full batches. The first and the last round may have some too.
        Assert.InRange(tracker.Batches.Count, 3, 5);
        Assert.Equal(1000, tracker.Batches.Max(batch => batch.Length));
    }

    [Fact]
    public void A_full_queue_drops_single_steps_before_the_history()
    {
        var tracker = new Held { EverySteps = 1, Delivery = Quick with { Capacity = 120 } };

        string warning = OnlyWarningOf(() => Counted([tracker], epochs: 20).With(LoopEvent.StepStart, _ => Await(() => tracker.IsStarting)).With(LoopEvent.EpochEnd, tracker.ReleaseAfterLastEpoch).Run());

        Assert.Contains("Delivery.Capacity (120)", warning, StringComparison.Ordinal);
        Assert.Equal(Enumerable.Range(1, 20), tracker.StepsOf("step/loss"));
        Assert.Equal(Enumerable.Range(1, 20).Select(epoch => 2 * epoch), tracker.StepsOf("val/w"));
    }

    [Fact]
    public void The_end_is_bounded_even_if_a_call_ignores_its_token()
    {
        var tracker = new Held { Delivery = Quick with { FlushTimeout = TimeSpan.FromMilliseconds(50) } };

        Assert.Contains("not done within 0.05 s", OnlyWarningOf(() => Counted([tracker]).Run()), StringComparison.Ordinal);
    }

    [Fact]
    public void A_trial_sends_and_stores_nothing()
    {
        using var folder = new TempFolder();
        using var server = new FakeServer();

        Noisy([new MlflowTracker(server.Address), new SlackNotifier(server.Address), new Mirror(new Storage.FolderStore(folder.PathOf("store")))], folder.PathOf("checkpoints")).DryRun();

        Assert.Empty(server.Requests);
        Assert.Empty(folder.Files());
    }

    /// <summary>A service that does not answer until it is released.</summary>
    private sealed class Held : TrackerCallback, IExperimentTracker
    {
        private readonly TaskCompletionSource<string> _released = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public List<TrackedValue[]> Batches { get; } = [];

        public bool IsStarting { get; private set; }

        public void ReleaseAfterLastEpoch(IRunContext run) => _ = run.Epoch + 1 == run.Config.TotalEpochs && _released.TrySetResult("id");

        public IEnumerable<int> StepsOf(string name) => Batches.SelectMany(batch => batch).Where(value => value.Name == name).Select(value => (int)value.Step);

        public Task<string> StartAsync(RunDescription run, CancellationToken cancellationToken)
        {
            IsStarting = true;
            return _released.Task;
        }

        public Task LogValuesAsync(IReadOnlyList<TrackedValue> values, CancellationToken cancellationToken)
        {
            Batches.Add([.. values]);
            return Task.CompletedTask;
        }

        public Task FinishAsync(RunOutcome outcome, CancellationToken cancellationToken) => Task.CompletedTask;

        protected override IExperimentTracker CreateTracker(IRunContext run) => this;
    }
}
