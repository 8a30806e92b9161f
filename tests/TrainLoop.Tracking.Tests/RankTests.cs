using TrainLoop.Storage;

namespace TrainLoop.Tracking.Tests;

/// <summary>Every rank has the same callbacks, and one of them speaks for all.</summary>
public sealed class RankTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Only_one_rank_sends_and_what_it_sends_is_the_whole_batchs()
    {
        using var mlflow = new FakeMlflow();
        using var wandb = new FakeWandb();
        using var comet = new FakeComet();
        using var slack = new FakeSlack();
        using var mail = new MailServer();
        using var measurements = new Measurements();
        var log = new ListLogger();

        OnRanks(null, () =>
        [
            new MlflowTracker(mlflow.Address) { EverySteps = 1, LogModel = true },
            new WandbTracker(Secret, wandb.Address) { EverySteps = 1 },
            new CometTracker(Secret, comet.Address) { EverySteps = 1 },
            new SlackNotifier(slack.Webhook),
            new EmailNotifier(mail.Sender(), "a@example.org", "b@example.org"),
            new RunLogger(log),
            new RunMeter(),
        ]);

        // The targets are 0, 3 and 6, one on each rank, and each step adds 1 to the weight that is taken from their mean.
        Assert.All([mlflow.Only.Series("step/loss"), wandb.Only.Series("step/loss"), comet.Series("step/loss")], series => Close([3, 2], series.Select(point => point.Item2)));
        Assert.Equal((3, 3, 4), (slack.Texts.Count, mail.Mails.Count, log.Entries.Count));
        Assert.Equal([3, 3], measurements.Of("trainloop.samples"));
        Close([3, 2], measurements.Of("trainloop.loss"));
    }

    [Fact]
    public void Only_one_rank_uses_the_store_and_all_resume_from_it()
    {
        var store = new WatchedStore(_folder.PathOf("store"));
        OnRanks(_folder.PathOf("a"), () => [new Mirror(store)]);

        Assert.All(new Func<IReadOnlyList<(double, int)>>[] { () => OnRanks(null, () => [new LoadCheckpoint(store)], 3), () => OnRanks(_folder.PathOf("b"), () => [new Mirror(store)], 3) }, resume =>
        {
            store.Calls.Clear();
            Assert.Equal([(3, 1), (3, 1), (3, 1)], resume());
            Assert.Single(store.Calls, "get checkpoints/checkpoint-000000002.safetensors");
        });
    }

    [Fact]
    public void A_strict_failure_or_a_missing_file_ends_all_ranks()
    {
        using var server = new FakeServer();

        Refused(() => OnRanks(null, () => [new MlflowTracker(server.Address) { Delivery = Quick with { Strict = true } }]), "MlflowTracker failed");
        Refused(() => OnRanks(null, () => [new LoadCheckpoint(new FolderStore(_folder.Root))]), $"no checkpoint at checkpoints in {_folder.Root}");
    }

    /// <returns>Each rank's weight and the number of its steps.</returns>
    private static IReadOnlyList<(double, int)> OnRanks(string? checkpoints, Func<ICallback<SupervisedBatch>[]> callbacks, int epochs = 2) => DataParallel.Run(3, world =>
    {
        using TopLevelModule<SupervisedBatch> model = OneNumber(Optim.Sgd(1));
        model.To("cpu", world);
        var loop = new TrainLoop<SupervisedBatch>(Targets(0, 3, 6), model)
        {
            Epochs = epochs,
            BatchSize = 3,
            Losses = { ["gap"] = Loss.Of<SupervisedBatch>(batch => batch.Target - batch.Output) },
            Validation = new(Targets(0, 3, 6), model),
            DefaultCallbacks = DefaultCallbacks.None,
            Checkpoints = checkpoints is null ? null : new(checkpoints),
            Callbacks = callbacks(),
        };
        List<string> batches = loop.WatchBatches();
        loop.Run();
        return (Math.Round(model.W(), 5), batches.Count);
    });
}
