using Amazon.Runtime;
using TrainLoop.S3;
using TrainLoop.Storage;

namespace TrainLoop.Tracking.Tests;

/// <summary>The code of the pages on tracking, storage and hosting.</summary>
public sealed class ManualTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string _before = Environment.CurrentDirectory;

    public ManualTests() => Environment.CurrentDirectory = _folder.Root;

    public void Dispose()
    {
        Environment.CurrentDirectory = _before;
        _folder.Dispose();
    }

    [Fact]
    public void Trackers_and_notifiers()
    {
        using var mlflow = new FakeMlflow();
        using var slack = new FakeSlack();
        using var variables = new Variables(("MLFLOW_TRACKING_URI", mlflow.Address), ("SLACK_WEBHOOK_URL", slack.Webhook));

        new TrainLoop<SupervisedBatch>(Counting(2), OneNumber())
        {
            Epochs = 10,
            Losses = Mse,
            Callbacks =
            {
                new MlflowTracker { Project = "fashion", RunName = "wide", Hyperparameters = { ["width"] = 512 }, LogModel = true },
                new SlackNotifier { EveryEpochs = 5 },
            },
        }.RunWithoutWarning();

        Assert.Equal(("wide", "512", 3), (mlflow.Only.Name, mlflow.Only.Params["width"], slack.Texts.Count));
    }

    [Fact]
    public void Mail()
    {
        using var server = new MailServer();
        TrainLoop<SupervisedBatch> loop = Counted([]);
        SmtpSender smtp = server.Sender();

        loop.Callbacks.Add(new EmailNotifier(smtp, from: "runs@example.org", to: "me@example.org") { EveryEpochs = null, Attachments = { "plots" } });

        loop.RunWithoutWarning();
        Assert.Single(server.Mails);
    }

    [Fact]
    public void A_notifier_of_your_own()
    {
        Counted([new StatusFile("status.txt")]).RunWithoutWarning();

        Assert.Equal("completed at step 6", File.ReadAllText("status.txt"));
    }

    [Fact]
    public void A_mirror_and_a_run_that_starts_from_it()
    {
        var store = new FolderStore("store");
        new TrainLoop<SupervisedBatch>(Counting(2), OneNumber(Optim.Sgd(1)))
        {
            Epochs = 2,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
            Checkpoints = new CheckpointOptions("runs/fashion"),
            Callbacks = { new Mirror(store) },
        }.RunWithoutWarning();
        TrainLoop<SupervisedBatch> loop = Counted([]);

        loop.Callbacks.Add(new LoadCheckpoint(store) { WeightsOnly = true });

        loop.RunWithoutWarning();
        Assert.Equal(2 + 6, loop.Model.W());
    }

    // It is never used, and so contacts nothing.
    [Fact]
    public void A_store_on_a_server_of_your_own()
    {
        (string endpoint, string keyId, string secret) = ("http://127.0.0.1:1", "test", Secret);

        using var store = new S3Store("s3://my-bucket/runs/fashion") { ServiceUrl = endpoint, Credentials = new BasicAWSCredentials(keyId, secret) };

        Assert.Equal("s3://my-bucket/runs/fashion", $"{store}");
    }

    [Fact]
    public async Task An_awaited_run()
    {
        TrainLoop<SupervisedBatch> loop = Counted([]);
        var done = new TaskCompletionSource();
        void Show(double fraction, double loss) => _ = (fraction, loss) == (1, -5) && done.TrySetResult();
        CancellationToken cancellationToken = CancellationToken.None;

        var progress = new Progress<RunProgress>(now => Show(now.Progress.Fraction, now.Loss));
        TrainResult result = await loop.RunAsync(progress, cancellationToken);

        await done.Task.WaitAsync(TimeSpan.FromMinutes(1));
        Assert.Equal(RunOutcome.Completed, result.Outcome);
    }

    private sealed class StatusFile(string path) : NotifierCallback
    {
        protected override Task SendAsync(Notice notice, CancellationToken cancellationToken) =>
            File.WriteAllTextAsync(path, notice.Headline, cancellationToken);
    }
}
