using System.Text;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking.Tests;

public sealed class WandbTests
{
    [Fact]
    public void A_run_arrives_with_its_settings_values_samples_and_model()
    {
        using var culture = new CultureScope("sv-SE");
        using var server = new FakeWandb();
        var tracker = new WandbTracker(Secret, server.Address)
        {
            Entity = "team",
            Project = "vision",
            RunName = "baseline",
            Group = "sweep",
            Tags = { "small", new string('t', 100), "" },
            Notes = "first try",
            Hyperparameters = { ["decay"] = -0.25, ["api_key"] = "hidden" },
            EverySteps = 1,
            Delivery = Quick,
        };

        Counted([tracker]).RunWithoutWarning();

        FakeWandb.Run run = server.All[$"team/vision/{tracker.RemoteId}"];
        Assert.Equal("baseline sweep first try small", $"{run.Inputs["displayName"]} {run.Inputs["groupName"]} {run.Inputs["notes"]} {run.Inputs["tags"][0]}");
        Assert.Equal("-0.25 (left out) 3", $"{run.Config["decay"]!["value"]} {run.Config["api_key"]!["value"]} {run.Config["epochs"]!["value"]}");
        Assert.Equal(StepLosses, run.Series("step/loss"));
        Assert.Equal(Validations, run.Series("val/w"));
        Assert.Equal((6, 0, 3), ((int)FakeWandb.Parse(run.Summary!)["val/w"]!, run.ExitCode, run.ValuesOf("val/predictions").Length));
        Assert.Equal(6, WOf(server.Files["model/model.safetensors"]));
        Assert.Equal(server.Files.Keys.Order(), run.Uploaded.Order());
        JsonArray charts = run.Config["_wandb"]!["value"]!["m"]!.AsArray();
        Assert.Equal("global_step", (string)charts[(int)charts.Single(chart => (string)chart!["1"]! == "val/w")!["5"]! - 1]!["1"]!);
    }

    [Fact]
    public void A_resumed_run_continues_its_remote_run_and_each_step_appears_once()
    {
        using var folder = new TempFolder();
        using var server = new FakeWandb();
        TrainLoop<SupervisedBatch> Loop() => Counted([new WandbTracker(Secret, server.Address) { EverySteps = 1, Delivery = Quick }], folder.Root);
        Loop().With(LoopEvent.EpochStart, run => run.Log("odd", double.NaN)).CrashAfter(5);
        Assert.Equal((1, 5), (server.Only.ExitCode, server.Only.Series("step/loss").Length));

        Loop().RunWithoutWarning();

        Assert.Equal(StepLosses, server.Only.Series("step/loss"));
        Assert.Equal(Validations, server.Only.Series("val/w"));
        Assert.Equal(0, server.Only.ExitCode);
    }

    [Theory]
    [InlineData("online")]
    [InlineData("offline")]
    public void A_folder_gets_a_local_record_with_each_step_once(string mode)
    {
        using var folder = new TempFolder();
        using var server = new FakeWandb();
        using var variables = new Variables(("WANDB_MODE", mode));
        TrainLoop<SupervisedBatch> Loop() => Counted([new WandbTracker(Secret, server.Address) { Folder = folder.PathOf("wandb"), RunName = "n", EverySteps = 1, Delivery = Quick }], folder.PathOf("checkpoints"));
        Loop().CrashAfter(5);

        Loop().RunWithoutWarning();

        ILookup<string, JsonNode> lines = File.ReadLines(folder.PathOf("wandb/run.jsonl")).Select(line => JsonNode.Parse(line)!).ToLookup(line => $"{line["type"]} {line["name"]}");
        Assert.Equal(StepLosses, lines["value step/loss"].Select(line => ((long)line["step"]!, (double)line["value"]!)));
        Assert.Equal((2, 3), (lines["start n"].Count(), lines["media val/predictions"].Count()));
        Assert.Equal(6, Scripted.WIn(folder.PathOf($"wandb/{lines["artifact model/model.safetensors"].Single()["file"]}")));
        Assert.Equal(mode == "offline" ? [] : StepLosses, server.All.Values.SelectMany(run => run.Series("step/loss")));
    }

    [Fact]
    public void Lost_answers_double_nothing()
    {
        using var server = new FakeWandb();
        server.LoseFirstAnswers(request => request.Path + (request.Path == "/graphql" ? request.Text[..30] : request.Text.Contains("history", StringComparison.Ordinal)));

        Counted([new WandbTracker(Secret, server.Address) { EverySteps = 1, Delivery = Quick with { Retries = 6 } }]).RunWithoutWarning();

        Assert.Equal(StepLosses, server.Only.Series("step/loss"));
        Assert.Equal(6, WOf(server.Files["model/model.safetensors"]));
    }

    [Fact]
    public void Odd_numbers_reserved_names_media_and_histograms_take_the_services_forms()
    {
        using var server = new FakeWandb();

        Counted([new WandbTracker(Secret, server.Address) { Predictions = 0, LogModel = false, Delivery = Quick }], epochs: 1).With(LoopEvent.EpochEnd, run =>
        {
            Array.ForEach([double.NaN, double.NegativeInfinity, 1e300], value => run.Log("odd", value));
            Array.ForEach(["_step", "global_step"], name => run.Log(name, -7));
            run.Raise(new Histogram("weights", 0, 1024, [.. Enumerable.Repeat(3L, 1024)], 0, 1));
            run.Raise(Pixel("dot"));
            run.Raise(MediaItem.FromText("remark", "<script>"));
        }).RunWithoutWarning();

        FakeWandb.Run run = server.Only;
        Assert.Equal([(2, double.NaN), (2, double.NegativeInfinity), (2, 1e300)], run.Series("odd"));
        Assert.All(["logged/_step", "logged/global_step"], name => Assert.Equal([(2, -7)], run.Series(name)));
        (JsonNode histogram, JsonNode picture) = (run.ValuesOf("weights").Single(), run.ValuesOf("dot").Single());
        Assert.Equal(Enumerable.Repeat(6, 512), histogram["values"]!.AsArray().Select(count => (int)count!));
        Assert.Equal(Enumerable.Range(0, 513).Select(edge => 2 * edge), histogram["bins"]!.AsArray().Select(edge => (int)edge!));
        Assert.Equal("1 1 a dot", $"{picture["width"]} {picture["height"]} {picture["captions"]![0]}");
        Assert.Equal(Pixel("").Content.ToArray(), server.Files[(string)picture["filenames"]![0]!]);
        Assert.Contains("<pre>&lt;script&gt;</pre>", Encoding.UTF8.GetString(server.Files[(string)run.ValuesOf("remark").Single()["path"]!]), StringComparison.Ordinal);
    }

    [Fact]
    public void The_store_that_the_server_names_gets_the_file_but_not_the_key()
    {
        using var store = new FakeServer { Interfere = (_, _) => new(200, "") };
        using var server = new FakeWandb(store);

        Counted([new WandbTracker(Secret, server.Address) { Predictions = 0 }]).RunWithoutWarning();

        Request upload = Assert.Single(store.Requests);
        Assert.Equal((6, null, "a:b"), (WOf(upload.Body), upload.Headers["Authorization"], upload.Headers["X-Signed"]));
    }

    [Fact]
    public void An_alert_comes_when_a_value_turns_worse_and_not_while_it_stays_so()
    {
        using var server = new FakeWandb();
        var tracker = new WandbTracker(Secret, server.Address) { Alerts = { new("val/w", 5), new("train/loss", 0), new("own", 3, HigherIsBetter: false) }, Delivery = Quick };

        Counted([tracker]).With(LoopEvent.EpochEnd, run => run.Log("own", run.Epoch == 2 ? double.NaN : 3)).RunWithoutWarning();

        Assert.Equal(["val/w is 2 at step 2, which is worse than 5.", "own is NaN at step 6, which is worse than 3."], server.Alerts);
    }

    [Theory]
    [InlineData(200)]
    [InlineData(403)]
    public void A_refused_alert_costs_no_values(int status)
    {
        using var server = new FakeWandb();
        server.Interfere = (request, answer) => request.Text.Contains("Alert", StringComparison.Ordinal) ? Reply.Of(new { errors = new[] { new { message = "alerts are off" } } }, status) : answer();

        string warning = OnlyWarningOf(() => Counted([new WandbTracker(Secret, server.Address) { Alerts = { new("val/w", 5) }, Delivery = Quick }]).Run());

        Assert.Contains("alerts are off", warning, StringComparison.Ordinal);
        Assert.Equal(Validations, server.Only.Series("val/w"));
    }

    [Fact]
    public void The_usual_variables_are_read()
    {
        using var server = new FakeWandb();
        using var address = new Variables(("WANDB_BASE_URL", server.Address));
        Refused(() => _ = new WandbTracker(), "WANDB_API_KEY");
        using (new Variables(("WANDB_MODE", "disabled")))
            Counted([new WandbTracker(address: server.Address)], epochs: 1).RunWithoutWarning();
        Assert.Empty(server.Requests);
        using var variables = new Variables(
            ("WANDB_API_KEY", Secret), ("WANDB_ENTITY", "e"), ("WANDB_PROJECT", "p"), ("WANDB_RUN_ID", "r"), ("WANDB_NAME", "n"), ("WANDB_RUN_GROUP", "g"), ("WANDB_TAGS", "a, b"), ("WANDB_NOTES", "x"));

        Counted([new WandbTracker(address: server.Address)], epochs: 1).RunWithoutWarning();

        Dictionary<string, JsonNode> inputs = server.All["e/p/r"].Inputs;
        Assert.Equal("""n g x ["a","b"]""", $"{inputs["displayName"]} {inputs["groupName"]} {inputs["notes"]} {inputs["tags"].ToJsonString()}");
    }

    [Fact]
    public void What_the_service_would_refuse_fails_before_the_first_step()
    {
        using var server = new FakeWandb();
        Refused(() => Counted([new WandbTracker(Secret, server.Address) { Project = "a/b" }]).Run(), "'a/b'", "Project");
        Refused(() => Counted([new WandbTracker(Secret, server.Address) { RunId = "a:b" }]).Run(), "'a:b'", "RunId");
        Refused(() => Counted([new WandbTracker(Secret, server.Address) { Alerts = { new("val/typo", 1) } }]).Run(), "val/typo", "val/w");
        Assert.Empty(server.Requests);
    }
}
