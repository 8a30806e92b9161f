using System.IO.Compression;
using System.Text.Json;

namespace TrainLoop.Tests;

public sealed class ExperimentTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_folder_holds_checkpoints_records_the_final_model_and_the_results()
    {
        var experiment = new Experiment(_folder.Root, "vision", "try");

        Scripted.Loop([2, 1, 3], [new BestSaver(), new CsvLogger(), new HistoryWriter(), new LatestSaver(_folder.PathOf("own"), "m"), experiment]).Run();

        Assert.Matches(@"vision.try_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d$", experiment.Folder);
        Assert.Equal(
            ["m.safetensors", "best.safetensors", "experiment.json", "history.csv", "history.json", "hyperparameters.json", "model.safetensors", "results.json"],
            _folder.Files().Select(Path.GetFileName));
        JsonElement results = Json(experiment, "results.json");
        Assert.Equal(("Completed", 3, 2), (results.GetProperty("outcome").GetString(), results.GetProperty("steps").GetInt32(), results.GetProperty("metrics").GetProperty("test/w").GetDouble()));
        Assert.Equal(2, Scripted.WIn(Path.Combine(experiment.Folder!, "model.safetensors")));

        TrainLoop<SupervisedBatch> next = Scripted.Loop([1], [new LoadCheckpoint(experiment.Folder!) { WeightsOnly = true }]);
        next.Pipeline.On(LoopEvent.TrainStart, run => run.Stop("loaded"));
        next.Run();
        Assert.Equal(2, next.Model.W());
    }

    [Fact]
    public void Runs_of_the_same_second_are_numbered()
    {
        var experiment = new Experiment(_folder.Root, "p", "n");
        var start = new DateTimeOffset(2026, 1, 2, 3, 4, 5, TimeSpan.Zero);
        string FolderOf(int milliseconds)
        {
            TrainLoop<SupervisedBatch> loop = Scripted.Loop([1], [experiment]);
            loop.Memory.FirstStart = start.AddMilliseconds(milliseconds);
            loop.Run();
            return Path.GetFileName(experiment.Folder!);
        }

        Assert.Equal(["n_2026-01-02_03-04-05", "n_2026-01-02_03-04-05_2", "n_2026-01-02_03-04-05_3"], [FolderOf(0), FolderOf(1), FolderOf(2)]);
    }

    // The folder is as a process leaves it that is killed right after claiming it.
    [Fact]
    public void A_folder_of_format_1_is_found_again_and_gets_the_sample_files()
    {
        string samples = Repository.PathOf("tests/TrainLoop.Tests/Reference/format-1/experiment"), folder = Directory.CreateDirectory(_folder.PathOf("p/n_2026-01-02_03-04-05")).FullName;
        File.Copy(Path.Combine(samples, "experiment.json"), Path.Combine(folder, "experiment.json"));
        var experiment = new Experiment(_folder.Root, "p", "n") { Hyperparameters = { ["width"] = (short)8, ["betas"] = new[] { 0.9, 0.99 }, ["norm"] = "batch", ["password"] = "x" } };
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([0.5, double.NaN], [experiment, new EarlyStopping()]);
        loop.Memory.FirstStart = new DateTimeOffset(2026, 1, 2, 3, 4, 5, TimeSpan.FromHours(-5));
        using SingleComputeThread oneThread = SingleComputeThread.Enter();

        loop.Run();

        Assert.Equal(folder, experiment.Folder);
        Assert.Equal(Directory.GetFiles(samples).Order().Select(File.ReadAllText), Directory.GetFiles(folder, "*.json").Order().Select(File.ReadAllText));
    }

    [Fact]
    public void A_resumed_run_finds_its_folder_again()
    {
        TrainLoop<SupervisedBatch> Make() => Scripted.Loop([3, 1, 2], [new Experiment(_folder.Root, "p", "n"), new BestSaver(), new CsvLogger()], _folder.PathOf("resume"));
        Make().CrashAfter(2);
        Assert.Equal(2, Make().Run().Test["w"]);
        Assert.Equal([3, 1, 2], HistoryFile.Read(Path.Combine(Assert.Single(Directory.GetDirectories(_folder.PathOf("p"))), "history.csv"))["val/loss"]);
    }

    [Theory]
    [InlineData(true, 0)]
    [InlineData(false, 2)]
    public void A_lazy_folder_appears_with_its_first_file(bool lazy, int files)
    {
        Scripted.Loop([1], [new Experiment(_folder.Root, "p", "n") { Lazy = lazy }, new BestSaver(), new CsvLogger()]).CrashAfter(0);
        Assert.Equal(files, _folder.Files().Length);
    }

    [Theory]
    [InlineData("..")]
    [InlineData("../out")]
    [InlineData("/tmp")]
    [InlineData(@"a\b")]
    [InlineData("")]
    public void Names_cannot_leave_the_root(string name)
    {
        Assert.Throws<ArgumentException>(() => new Experiment(_folder.Root, name, "n"));
        Assert.Throws<ArgumentException>(() => new Experiment(_folder.Root, "p", name));
    }

    [Fact]
    public void Settings_and_source_are_kept_without_build_output_secrets_or_the_experiments_themselves()
    {
        foreach (string file in new[] { "Program.cs", "models/Net.cs", "bin/App.dll", "models/obj/x", ".git/config", ".env", "deploy.pem" })
        {
            Directory.CreateDirectory(Path.GetDirectoryName(_folder.PathOf($"app/{file}"))!);
            File.WriteAllText(_folder.PathOf($"app/{file}"), file);
        }

        var experiment = new Experiment(_folder.PathOf("app/runs"), "p", "n")
        {
            EntryFile = _folder.PathOf("app/Program.cs"),
            SourceFolders = { _folder.PathOf("app/") },
            Hyperparameters = { ["rate"] = 0.5, ["max_tokens"] = 8, ["Widths"] = new[] { 1, 2 }, ["service"] = new Dictionary<string, string> { ["api_key"] = "hunter2" } },
        };

        Scripted.Loop([1], [experiment], _folder.PathOf("app/resume")).Run();

        using ZipArchive zip = ZipFile.OpenRead(Path.Combine(experiment.Folder!, "source.zip"));
        Assert.Equal(["app/Program.cs", "app/models/Net.cs"], zip.Entries.Select(entry => entry.FullName));
        Assert.Equal("Program.cs", File.ReadAllText(Path.Combine(experiment.Folder!, "entry/Program.cs")));
        JsonElement saved = Json(experiment, "hyperparameters.json");
        Assert.Equal("""{"rate":0.5,"max_tokens":8,"Widths":[1,2],"service":{"api_key":"(left out)"}}""", JsonSerializer.Serialize(saved.GetProperty("hyperparameters")));
        Assert.Equal("1", saved.GetProperty("run").GetProperty("batch_size").GetString());
        Refused(() => Scripted.Loop([1], [new Experiment(_folder.Root, "p", "n") { EntryFile = "absent.cs" }]).Run(), "absent.cs");
    }

    private static JsonElement Json(Experiment experiment, string name) => JsonElement.Parse(File.ReadAllText(Path.Combine(experiment.Folder!, name)));
}
