using System.IO.Compression;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking.Tests;

public sealed partial class JsonLinesTests
{
    [Theory]
    [InlineData("en-US")]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    public void The_file_has_the_documented_format_in_any_culture(string culture)
    {
        using var folder = new TempFolder();
        using var scope = new CultureScope(culture);
        var tracker = new JsonLinesTracker(folder.PathOf("run.jsonl")) { Project = "p", RunName = "n", Tags = { "t" }, Hyperparameters = { ["decay"] = -0.25 }, EverySteps = 2 };

        Counted([tracker], epochs: 1).With(LoopEvent.EpochEnd, run =>
        {
            run.Log("odd", double.NaN);
            run.Raise(new Histogram("weights", -1.5, 1.5, [1, 2], 0, 1));
            run.Raise(MediaItem.FromText("remark", "hello"));
        }).RunWithoutWarning();

        static string[] Steady(string path) => [.. File.ReadLines(path).Select(line => Changing().Replace(line, "*"))];
        Assert.Equal(Steady(Repository.PathOf("tests/TrainLoop.Tracking.Tests/Data/format-1.jsonl")), Steady(folder.PathOf("run.jsonl")));
        Assert.Equal("hello", File.ReadAllText(folder.PathOf((string)Records(folder.PathOf("run.jsonl"), "media").Single()["file"]!)));
    }

    [Fact]
    public void After_a_resume_each_step_appears_once_and_other_lines_stay()
    {
        using var folder = new TempFolder();
        string path = folder.PathOf("run.jsonl"), earlier = File.ReadAllText(Repository.PathOf("tests/TrainLoop.Tracking.Tests/Data/format-1.jsonl"));
        File.WriteAllText(path, earlier);
        var tracker = new JsonLinesTracker(path) { EverySteps = 1 };
        Counted([tracker], folder.PathOf("checkpoints")).CrashAfter(5);
        File.AppendAllText(path, "{\"type\":\"val");

        Counted([new JsonLinesTracker(path) { EverySteps = 1 }], folder.PathOf("checkpoints")).RunWithoutWarning();

        (long, double)[] Series(string name) =>
            [.. Records(path, "value").Where(line => $"{line["run"]} {line["name"]}" == $"{tracker.RemoteId} {name}").Select(line => ((long)line["step"]!, (double)line["value"]!))];
        Assert.Equal(StepLosses, Series("step/loss"));
        Assert.Equal(Validations, Series("val/w"));
        Assert.StartsWith(earlier, File.ReadAllText(path), StringComparison.Ordinal);
        Assert.Equal([false, false, true], Records(path, "start").Select(line => (bool)line["resumed"]!));
    }

    [Fact]
    public void It_takes_its_place_and_names_from_the_experiment_and_sends_source_dataset_and_samples()
    {
        using var folder = new TempFolder();
        File.WriteAllText(Path.Combine(Directory.CreateDirectory(folder.PathOf("data")).FullName, "rows.csv"), "1,2");
        var experiment = new Experiment(folder.PathOf("runs"), "vision", "baseline") { Hyperparameters = { ["width"] = 16 }, SourceFolders = { folder.PathOf("data") } };

        Noisy([new JsonLinesTracker { LogSource = true, LogModel = true, ModelName = "final", DatasetPath = folder.PathOf("data"), Predictions = 4 }, experiment], epochs: 2).RunWithoutWarning();

        string path = Path.Combine(experiment.Folder!, "run.jsonl");
        string FileOf(JsonNode line) => Path.Combine(experiment.Folder!, (string)line["file"]!);
        JsonNode start = Records(path, "start").Single();
        Assert.Equal("vision baseline 16", $"{start["project"]} {start["name"]} {start["settings"]!["width"]}");
        Assert.Equal(["dataset/data.zip", "source.zip", "final/model.safetensors"], Records(path, "artifact").Select(line => (string)line["name"]!));
        using ZipArchive dataset = ZipFile.OpenRead(FileOf(Records(path, "artifact")[0]));
        Assert.Equal(("rows.csv", 3), (dataset.Entries.Single().FullName, dataset.Entries[0].Length));
        string[][] ids = [.. Records(path, "media").Select(line => File.ReadLines(FileOf(line)).Skip(1).Select(row => row.Split('\t')[0]).ToArray())];
        Assert.Equal([4, 4], ids.Select(chosen => chosen.Length));
        Assert.Equal(ids[0], ids[1]);
    }

    [Fact]
    public void The_seed_chooses_the_samples()
    {
        string Ids(int seed)
        {
            using var folder = new TempFolder();
            Noisy([new JsonLinesTracker(folder.PathOf("run.jsonl")) { Predictions = 4, PredictionSeed = seed }], epochs: 1).RunWithoutWarning();
            return File.ReadLines(folder.PathOf((string)Records(folder.PathOf("run.jsonl"), "media").Single()["file"]!)).Select(row => row.Split('\t')[0]).Joined();
        }

        Assert.Equal(Ids(1), Ids(1));
        Assert.NotEqual(Ids(1), Ids(2));
    }

    [Fact]
    public void Two_ranks_write_one_run_with_the_samples_of_both()
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch>[] loops = [.. Enumerable.Range(0, 2).Select(_ => Noisy([new JsonLinesTracker(folder.PathOf("run.jsonl")) { Predictions = 50 }], epochs: 1))];

        DataParallel.Run(2, world =>
        {
            loops[world.Rank].Model.To("cpu", world);
            return loops[world.Rank].Run();
        });

        Assert.Equal(2, (int)Records(folder.PathOf("run.jsonl"), "start").Single()["settings"]!["ranks"]!);
        Assert.Equal(51, File.ReadAllLines(folder.PathOf((string)Records(folder.PathOf("run.jsonl"), "media").Single()["file"]!)).Length);
    }

    [Fact]
    public void Wrong_settings_fail_before_the_first_step()
    {
        using var folder = new TempFolder();
        Refused(() => Counted([new JsonLinesTracker(folder.Root)]).Run(), "is a folder");
        Refused(() => Counted([new JsonLinesTracker(folder.PathOf("a")) { DatasetPath = folder.PathOf("none") }]).Run(), "DatasetPath");
        Refused(() => _ = new JsonLinesTracker { EverySteps = 0 }, "EverySteps");
        Refused(() => _ = new DeliveryOptions { Timeout = Timeout.InfiniteTimeSpan }, "Timeout");
        Assert.Empty(folder.Files());
    }

    private static JsonNode[] Records(string path, string type) =>
        [.. File.ReadLines(path).Where(line => line.EndsWith('}')).Select(line => JsonNode.Parse(line)!).Where(line => (string)line["type"]! == type)];

    [GeneratedRegex("""time":"[^"]*"|\b[0-9a-f]{16}\b|"threads":\d+""")]
    private static partial Regex Changing();
}
