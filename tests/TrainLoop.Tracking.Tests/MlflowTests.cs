using System.Text;
using TrainLoop.Storage;

namespace TrainLoop.Tracking.Tests;

public sealed class MlflowTests
{
    [Fact]
    public void A_run_arrives_with_its_settings_values_and_model()
    {
        using var culture = new CultureScope("sv-SE");
        using var server = new FakeMlflow { Prefix = "/behind/proxy", Authorization = $"Bearer {Secret}" };
        var tracker = new MlflowTracker($"{server.Address}/behind/proxy/", Secret)
        {
            Project = "vision & more",
            RunName = "baseline",
            Tags = { "small" },
            Notes = "first try",
            Hyperparameters = { ["decay"] = -0.25, ["net"] = new Dictionary<string, object> { ["sizes"] = new[] { 4, 8 }, ["bias"] = true }, ["api_key"] = "hidden" },
            EverySteps = 1,
            LogModel = true,
            Delivery = Quick,
        };

        Counted([tracker]).RunWithoutWarning();

        FakeMlflow.Run run = server.Only;
        Assert.Equal(("vision & more", "baseline", "FINISHED", run.Id, null), (server.Experiments.Single(), run.Name, run.Status, tracker.RemoteId, tracker.Failure));
        Assert.Equal(new Dictionary<string, string> { ["decay"] = "-0.25", ["net.sizes"] = "[4,8]", ["net.bias"] = "true", ["api_key"] = "(left out)" }, run.Params);
        Assert.Equal(("3", "1", "true", "first try"), (run.Tags["epochs"], run.Tags["batch_size"], run.Tags["small"], run.Tags["mlflow.note.content"]));
        Assert.Equal(StepLosses, run.Series("step/loss"));
        Assert.Equal(Validations, run.Series("val/w"));
        Assert.Equal([(2, -0.5), (4, -2.5), (6, -4.5)], run.Series("train/loss"));
        Assert.Equal(6, WOf(server.Files[$"e0/{run.Id}/artifacts/model/model.safetensors"]));
    }

    [Fact]
    public void Losses_are_sent_raw_and_weighted_at_every_tenth_step()
    {
        using var server = new FakeMlflow();
        new TrainLoop<SupervisedBatch>(Targets(2), OneNumber(Optim.Sgd(0)))
        {
            Steps = 25,
            Losses = { ["mse"] = Loss.MeanSquaredError(), ["half"] = Loss.Of<SupervisedBatch>(batch => batch.Target, weight: 0.5) },
            DefaultCallbacks = DefaultCallbacks.None,
            Callbacks = { new MlflowTracker(server.Address) { Delivery = Quick } },
        }.RunWithoutWarning();

        Assert.All(new[] { ("mse", 4.0), ("half", 2), ("half_weighted", 1), ("loss", 5), ("learning_rate", 0) }, series =>
            Assert.Equal([(10, series.Item2), (20, series.Item2)], server.Only.Series($"step/{series.Item1}")));
        Assert.Empty(server.Files);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_resumed_run_continues_its_remote_run_and_each_step_appears_once(bool idComesTooLate)
    {
        using var folder = new TempFolder();
        using var server = new FakeMlflow();
        using var checkpointed = new ManualResetEventSlim(!idComesTooLate);
        server.Interfere = (_, answer) => checkpointed.Wait(TimeSpan.FromMinutes(1)) ? answer() : Reply.Never;
        MlflowTracker Tracker(double rate) => new(server.Address) { EverySteps = 1, Hyperparameters = { ["rate"] = rate }, Delivery = Quick };
        MlflowTracker first = Tracker(1);
        Counted([first], folder.Root).With(LoopEvent.StepStart, run =>
        {
            if (run.Progress.Step == 4)
                checkpointed.Set();
            Await(() => !checkpointed.IsSet || first.RemoteId is not null);
        }).CrashAfter(5);
        Assert.Equal(("FAILED", 5), (server.Only.Status, server.Only.Series("step/loss").Length));

        Counted([Tracker(2)], folder.Root).RunWithoutWarning();

        Assert.Equal(StepLosses, server.Only.Series("step/loss"));
        Assert.Equal(Validations, server.Only.Series("val/w"));
        Assert.Equal(("FINISHED", "1", "2"), (server.Only.Status, server.Only.Params["rate"], server.Only.Tags["changed.rate"]));
        Assert.Equal(idComesTooLate, server.Requests.Any(request => request.Path.EndsWith("search", StringComparison.Ordinal)));
    }

    [Fact]
    public void A_resumed_run_makes_up_for_what_the_server_missed()
    {
        using var folder = new TempFolder();
        using var server = new FakeMlflow { Interfere = (_, _) => new(503, "") };
        TrainLoop<SupervisedBatch> Loop() => Counted([new MlflowTracker(server.Address) { EverySteps = 1, Delivery = Quick }], folder.Root);
        OnlyWarningOf(() => Loop().CrashAfter(5));
        server.Interfere = null;

        Loop().RunWithoutWarning();

        Assert.Equal(StepLosses, server.Only.Series("step/loss"));
        Assert.Equal(Validations, server.Only.Series("val/w"));
    }

    [Fact]
    public void A_branch_and_a_new_run_get_remote_runs_of_their_own()
    {
        using var folder = new TempFolder();
        using var server = new FakeMlflow();
        var tracker = new MlflowTracker(server.Address) { Delivery = Quick };
        Counted([tracker], folder.Root, epochs: 2).With(LoopEvent.StepEnd, _ => Await(() => tracker.RemoteId is not null)).RunWithoutWarning();

        Counted([tracker, new LoadCheckpoint(folder.Root)]).RunWithoutWarning();
        Counted([tracker], epochs: 1).RunWithoutWarning();

        Assert.Equal([Validations[..2], Validations, Validations[..1]], server.All.Select(run => run.Series("val/w")));
    }

    [Fact]
    public void Lost_answers_double_nothing()
    {
        using var server = new FakeMlflow();
        server.LoseFirstAnswers(request => request.Path + request.Text.Contains("metrics", StringComparison.Ordinal));

        Counted([new MlflowTracker(server.Address) { EverySteps = 1, Hyperparameters = { ["a"] = 1 }, LogModel = true, Delivery = Quick with { Retries = 6 } }]).RunWithoutWarning();

        Assert.Equal(StepLosses, server.Only.Series("step/loss"));
        Assert.Equal(6, WOf(server.Files.Values.Single()));
    }

    [Fact]
    public void Awkward_names_long_texts_and_many_values_stay_within_the_limits()
    {
        using var server = new FakeMlflow();
        string[] names = ["mAP@50", "mAP#50", "mAP_50", "loss (ema)", "../up", "/a//b/", ".", "e\u0301", new('x', 300), new string('x', 300) + "y"];
        var tracker = new MlflowTracker(server.Address)
        {
            Project = new('p', 600),
            Hyperparameters = Enumerable.Range(0, 150).ToDictionary(index => $"long{index}", _ => (object?)new string('é', 7000)),
            Notes = new('n', 9000),
            Delivery = Quick,
        };

        Counted([tracker], epochs: 1).With(LoopEvent.EpochEnd, run =>
        {
            Array.ForEach(names, name => run.Log(name, 7));
            Array.ForEach([double.NaN, double.NegativeInfinity, double.PositiveInfinity], value => run.Log("odd", value));
            Array.ForEach([.. Enumerable.Range(0, 2500)], index => run.Log("many", index));
            run.Raise(Pixel("../pictures#1"));
        }).RunWithoutWarning();

        Assert.Equal(names.Length, server.Only.Metrics.Where(metric => metric.Value == 7 && metric.Key != "many").DistinctBy(metric => metric.Key).Count());
        Assert.Equal([(2, double.NaN), (2, double.NegativeInfinity), (2, double.PositiveInfinity)], server.Only.Series("odd"));
        Assert.Equal((2500, 150, 1), (server.Only.Series("many").Length, server.Only.Params.Count, server.Only.Series("mAP_50").Length));
        Assert.Equal(Pixel("").Content.ToArray(), server.Files.Single().Value);
    }

    [Fact]
    public void The_usual_variables_are_read()
    {
        using var server = new FakeMlflow { Authorization = $"Basic {Convert.ToBase64String(Encoding.ASCII.GetBytes("ann:pass word"))}" };
        Refused(() => _ = new MlflowTracker(), "MLFLOW_TRACKING_URI");
        using var variables = new Variables(
            ("MLFLOW_TRACKING_URI", server.Address), ("MLFLOW_EXPERIMENT_NAME", "named"), ("MLFLOW_TRACKING_USERNAME", "ann"), ("MLFLOW_TRACKING_PASSWORD", "pass word"), ("MLFLOW_TRACKING_TOKEN", "unused"));
        Counted([new MlflowTracker()], epochs: 1).RunWithoutWarning();

        using (new Variables(("MLFLOW_RUN_ID", server.Only.Id)))
            Counted([new MlflowTracker(server.Address.Replace("//", "//ann:pass%20word@", StringComparison.Ordinal))], epochs: 2).RunWithoutWarning();

        Assert.Equal(["named"], server.Experiments);
        Assert.Equal([(2, 2), (2, 2), (4, 4)], server.Only.Series("val/w"));
        Refused(() => _ = new MlflowTracker("file:///tmp/mlruns"), "https://");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Azure_gets_smaller_batches_and_its_files_go_to_a_store_or_nowhere(bool hasStore)
    {
        using var folder = new TempFolder();
        using var server = new FakeMlflow(isAzure: true) { Prefix = "/mlflow/v1.0/workspaces/w", Authorization = $"Bearer {Secret}" };
        using var client = new HttpClient(new WithoutTls());
        var tracker = new MlflowTracker(server.Address.Replace("http:", "azureml:", StringComparison.Ordinal) + server.Prefix)
        {
            TokenProvider = _ => Task.FromResult(Secret),
            HttpClient = client,
            ArtifactStore = hasStore ? new FolderStore(folder.Root) : null,
            Notes = new('n', 2000),
            Hyperparameters = { ["long"] = new string('l', 2000) },
            LogModel = true,
            Predictions = 1,
        };

        string warnings = StandardErrorOf(() => Counted([tracker], epochs: 1).With(LoopEvent.EpochEnd, run => Array.ForEach([.. Enumerable.Range(0, 450)], index => run.Log("many", index))).Run());

        Assert.Equal((450, "FINISHED"), (server.Only.Series("many").Length, server.Only.Status));
        Assert.Matches(hasStore ? "^$" : "^[^\n]*was not sent[^\n]*ArtifactStore.\r?\n$", warnings);
        Assert.Equal(hasStore, File.Exists(folder.PathOf($"{server.Only.Id}/model/model.safetensors")));
    }

    [Fact]
    public void A_host_that_the_server_names_gets_the_file_but_not_the_token()
    {
        using var other = new FakeMlflow();
        using var server = new FakeMlflow { Authorization = $"Bearer {Secret}", ArtifactRoot = other.Address.Replace("http:", "mlflow-artifacts:", StringComparison.Ordinal) };

        Counted([new MlflowTracker(server.Address, Secret) { LogModel = true }]).RunWithoutWarning();

        Assert.Equal(6, WOf(other.Files.Values.Single()));
    }

    [Fact]
    public void A_deleted_experiment_is_named_and_a_cancelled_run_is_killed()
    {
        using var server = new FakeMlflow { Experiments = { "deleted" } };
        using var cancellation = new CancellationTokenSource();
        Assert.Contains("'deleted' has been deleted", OnlyWarningOf(() => Counted([new MlflowTracker(server.Address) { Project = "deleted" }]).Run()));

        Counted([new MlflowTracker(server.Address) { LogModel = true }, new CancelAt(5, cancellation)]).Run(cancellation.Token);

        Assert.Equal(("KILLED", 0), (server.Only.Status, server.Files.Count));
    }

    private sealed class WithoutTls() : DelegatingHandler(new SocketsHttpHandler())
    {
        protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            Assert.Equal("https", request.RequestUri!.Scheme);
            request.RequestUri = new UriBuilder(request.RequestUri) { Scheme = "http" }.Uri;
            return base.SendAsync(request, cancellationToken);
        }
    }
}
