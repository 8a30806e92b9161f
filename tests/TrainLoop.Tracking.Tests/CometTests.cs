using System.Text;

namespace TrainLoop.Tracking.Tests;

public sealed class CometTests
{
    [Fact]
    public void A_run_arrives_with_its_settings_values_source_samples_and_model()
    {
        using var culture = new CultureScope("de-DE");
        using var folder = new TempFolder();
        using var server = new FakeComet();
        File.WriteAllText(Path.Combine(Directory.CreateDirectory(folder.PathOf("src")).FullName, "Program.cs"), "return;");
        var experiment = new Experiment(folder.PathOf("runs"), "vision", "baseline") { Hyperparameters = { ["decay"] = -0.25 }, SourceFolders = { folder.PathOf("src") } };

        Counted([new CometTracker(Secret, server.Address) { Workspace = "team", Tags = { "small" }, Notes = "first try", EverySteps = 1, Delivery = Quick }, experiment]).RunWithoutWarning();

        Assert.Equal("""{"workspaceName":"team","projectName":"vision","experimentName":"baseline"}""", server.Calls("create").Single().ToJsonString());
        Assert.Contains("decay=-0.25", server.Calls("parameter").Select(call => $"{call["parameterName"]}={call["parameterValue"]}"));
        Assert.Equal("small", (string)server.Calls("tags").Single()["addedTags"]![0]!);
        Assert.Equal("notes=first try|outcome=Completed", server.Calls("log-other").Select(call => $"{call["key"]}={call["value"]}").Joined());
        Assert.Equal(StepLosses, server.Series("step/loss"));
        Assert.Equal([(2, -0.5), (4, -2.5), (6, -4.5)], server.Series("train/loss"));
        Assert.Equal(6, WOf(server.Files["model/model.safetensors"]));
        Assert.Equal(File.ReadAllBytes(Path.Combine(experiment.Folder!, "source.zip")), server.Files["source.zip"]);
        Assert.Single(server.Calls("set-start-end-time"));
    }

    [Fact]
    public void Nine_samples_are_shown_by_default()
    {
        using var server = new FakeComet();

        Noisy([new CometTracker(Secret, server.Address) { LogModel = false }], epochs: 1).RunWithoutWarning();

        Assert.Equal(1 + 9, Encoding.UTF8.GetString(server.Files.Single().Value).Count(letter => letter == '\n'));
    }

    // Comet's write interface cannot tell what it has, so steps 4 and 5, which the crash left behind, come again.
    [Fact]
    public void A_resumed_run_continues_its_experiment_from_the_checkpoint()
    {
        using var folder = new TempFolder();
        using var server = new FakeComet();
        CometTracker Tracker() => new(Secret, server.Address) { EverySteps = 1, Delivery = Quick };
        CometTracker first = Tracker();
        Counted([first], folder.Root).With(LoopEvent.StepStart, _ => Await(() => first.RemoteId is not null)).CrashAfter(5);

        Counted([Tracker()], folder.Root).RunWithoutWarning();

        Assert.Single(server.Calls("create"));
        Assert.Equal([.. StepLosses[..5], .. StepLosses[3..]], server.Series("step/loss"));
    }

    [Fact]
    public void A_retry_carries_on_at_the_value_that_failed()
    {
        using var server = new FakeComet();
        int metrics = 0;
        server.Interfere = (request, answer) => request.Path.EndsWith("metric", StringComparison.Ordinal) && ++metrics is 5 or 11 ? new(429, "") : answer();

        Counted([new CometTracker(Secret, server.Address) { EverySteps = 1, Delivery = Quick }]).RunWithoutWarning();

        Assert.Equal(StepLosses, server.Series("step/loss"));
        Assert.Equal(Validations, server.Series("val/w"));
    }

    [Fact]
    public void Steps_are_thinned_to_the_rate_limit_and_the_history_stays_whole()
    {
        using var server = new FakeComet();

        Counted([new CometTracker(Secret, server.Address) { EverySteps = 1, Predictions = 0, Delivery = new() { Interval = TimeSpan.FromHours(1) } }], epochs: 60)
            .With(LoopEvent.StepStart, _ => Await(() => !server.Requests.IsEmpty)).RunWithoutWarning();

        Assert.Equal(Enumerable.Range(1, 60).Select(epoch => (2L * epoch, 2.0 * epoch)), server.Series("val/w"));
        Assert.InRange(server.Series("step/loss").Length, 10, 119);
        Assert.Equal((120, -119), server.Series("step/loss")[^1]);
        Assert.InRange(server.Requests.Count, 0, 500 + (4 * server.Requests.Last().Time.TotalSeconds));
    }

    [Fact]
    public void The_usual_variables_are_read()
    {
        using var server = new FakeComet();
        using var address = new Variables(("COMET_URL_OVERRIDE", $"{server.Address}/clientlib/"));
        Refused(() => _ = new CometTracker(), "COMET_API_KEY");
        using var variables = new Variables(("COMET_API_KEY", Secret), ("COMET_WORKSPACE", "w"), ("COMET_PROJECT_NAME", "p"));
        CometTracker Tracker() => new(address: $"{server.Address}/clientlib/");
        Counted([Tracker()], epochs: 1).RunWithoutWarning();

        using (new Variables(("COMET_EXPERIMENT_KEY", "key0")))
            Counted([Tracker()], epochs: 1).RunWithoutWarning();

        Assert.Equal("w p", server.Calls("create").Select(call => $"{call["workspaceName"]} {call["projectName"]}").Single());
        Assert.Equal([(2, 2), (2, 2)], server.Series("val/w"));
    }
}
