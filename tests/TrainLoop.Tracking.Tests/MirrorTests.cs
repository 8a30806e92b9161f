using TrainLoop.Storage;

namespace TrainLoop.Tracking.Tests;

public sealed class MirrorTests : IDisposable
{
    private const string Third = "checkpoints/checkpoint-000000003.safetensors", Sixth = "checkpoints/checkpoint-000000006.safetensors";

    private readonly TempFolder _folder = new();
    private readonly WatchedStore _store;

    public MirrorTests() => _store = new(_folder.PathOf("store"));

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Checkpoints_arrive_while_the_run_goes_on_and_old_ones_go()
    {
        On("a", epochs: 6).With(LoopEvent.StepStart, run => Await(() => run.Progress.Step != 7 || File.Exists(_folder.PathOf($"store/{Third}")))).RunWithoutWarning();

        Assert.Equal(["checkpoints/checkpoint-000000009.safetensors", "checkpoints/checkpoint-000000012.safetensors", "mirror.json"], Stored());
    }

    // The crash comes right after the save has begun, and the padding makes the save take a while.
    [Fact]
    public void A_run_that_crashes_still_mirrors_its_last_checkpoint()
    {
        TrainLoop<SupervisedBatch> loop = On("a");
        loop.Model.Model.register_buffer("padding", zeros(4_000_000));

        loop.CrashAfter(3);

        Assert.Equal([Third, "mirror.json"], Stored());
    }

    [Fact]
    public void A_folder_that_is_behind_catches_up_and_one_that_is_ahead_fetches_nothing()
    {
        On("a").InterruptAfter(4);
        On("b").RunWithoutWarning();

        Assert.Equal(2, BatchesOf(On("a", epochs: 4)));
        Counted([], _folder.PathOf("a"), epochs: 5).RunWithoutWarning();
        _store.Calls.Clear();
        Assert.Equal(2, BatchesOf(On("a", epochs: 6)));
        Assert.Equal(["get mirror.json"], _store.Calls.Where(call => call.StartsWith("get", StringComparison.Ordinal)).Distinct());
    }

    [Fact]
    public void Checkpoints_that_the_run_deleted_while_the_store_was_away_go_too()
    {
        On("a").RunWithoutWarning();
        Counted([], _folder.PathOf("a"), epochs: 6).RunWithoutWarning();

        On("a", epochs: 7).With(LoopEvent.StepStart, _ => Await(() => Stored().Length == 5)).RunWithoutWarning();

        Assert.Equal(["checkpoints/checkpoint-000000012.safetensors", "checkpoints/checkpoint-000000014.safetensors", "mirror.json"], Stored());
    }

    [Fact]
    public void A_run_that_keeps_all_checkpoints_keeps_those_that_it_did_not_fetch()
    {
        TrainLoop<SupervisedBatch> KeepingAll(string machine, int epochs) => new(Counting(2), OneNumber())
        {
            Epochs = epochs,
            Losses = Mse,
            Checkpoints = new(_folder.PathOf(machine)) { KeepLast = null },
            Callbacks = { new Mirror(_store) },
        };
        KeepingAll("a", 4).Run();

        KeepingAll("b", 5).Run();
        KeepingAll("b", 6).Run();

        Assert.Equal(6 + 1, Stored().Length);
    }

    [Fact]
    public void A_damaged_stored_checkpoint_has_a_stand_in_and_is_replaced()
    {
        On("a").RunWithoutWarning();
        File.WriteAllText(_folder.PathOf($"store/{Sixth}"), "cut off");

        Assert.Contains("Resuming from checkpoint-000000003", OnlyWarningOf(() => On("b").Run()), StringComparison.Ordinal);
        Assert.Equal(6, Scripted.WIn(_folder.PathOf($"store/{Sixth}")));
    }

    [Fact]
    public void Two_runs_are_never_mixed()
    {
        On("a").RunWithoutWarning();
        Counted([], _folder.PathOf("b"), epochs: 1).RunWithoutWarning();

        Refused(() => On("b").Run(), "another that started", "Give the Mirror another place");
    }

    [Fact]
    public void A_run_that_missed_the_store_at_its_start_says_so_and_leaves_the_stored_run_alone()
    {
        On("a").RunWithoutWarning();
        byte[] before = File.ReadAllBytes(_folder.PathOf($"store/{Sixth}"));
        _store.Before = _ => throw new IOException("unreachable");

        string warnings = StandardErrorOf(() => On("b").With(LoopEvent.TrainStart, _ => _store.Before = null).Run());

        Assert.Matches("^.*unreachable.*may have a later checkpoint.*\n.*holds another run's checkpoints.*\n$", warnings);
        Assert.Equal(before, File.ReadAllBytes(_folder.PathOf($"store/{Sixth}")));
    }

    [Fact]
    public void What_an_outage_missed_is_made_up_for()
    {
        _store.Before = call => _ = call.StartsWith("put check", StringComparison.Ordinal) ? throw new IOException("full") : 0;
        var mirror = new Mirror(_store) { Delivery = Quick };
        void Mend(IRunContext run)
        {
            Await(() => run.Progress.Step != 7 || mirror.Failure is not null);
            _store.Before = run.Progress.Step == 7 ? null : _store.Before;
        }

        OnlyWarningOf(() => Counted([mirror], _folder.PathOf("a"), epochs: 4).With(LoopEvent.StepStart, Mend).Run());

        Assert.Equal([Sixth, "checkpoints/checkpoint-000000008.safetensors", "mirror.json"], Stored());
    }

    [Fact]
    public void Many_small_files_may_take_longer_than_the_flush_timeout()
    {
        Directory.CreateDirectory(_folder.PathOf("a/logs"));
        Array.ForEach([.. Enumerable.Range(0, 30)], index => File.WriteAllText(_folder.PathOf($"a/logs/{index}"), "x"));
        _store.Before = _ => Thread.Sleep(60);
        TrainLoop<SupervisedBatch> Slowly(string machine) => Counted(
            [new Mirror(_store) { Paths = { _folder.PathOf($"{machine}/logs") }, Delivery = new() { FlushTimeout = TimeSpan.FromSeconds(1.7) } }], _folder.PathOf($"{machine}/checkpoints"));
        Slowly("a").RunWithoutWarning();

        Assert.Equal(0, BatchesOf(Slowly("b")));
        Assert.Equal(30, Directory.GetFiles(_folder.PathOf("b/logs")).Length);
    }

    [Fact]
    public void A_stores_keys_and_manifest_cannot_name_a_file_elsewhere()
    {
        On("a").RunWithoutWarning();
        File.WriteAllText(_folder.PathOf("store/mirror.json"), File.ReadAllText(_folder.PathOf("store/mirror.json")).Replace("null", "\"p/..\"", StringComparison.Ordinal));
        _store.AlsoListed = ["checkpoints/../../escaped", "p/../escaped", "/escaped", "unknown/escaped"];

        Counted([new Mirror(_store), new Experiment(_folder.PathOf("b/runs"), "p", "n")], _folder.PathOf("b/checkpoints")).RunWithoutWarning();

        Assert.DoesNotContain(_store.Calls, call => call.Contains("escaped", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("\"format\": 1", "\"format\": 1", "")]
    [InlineData("{", "\uFEFF{", "")]
    [InlineData("\"format\": 1", "\"format\": 2", "has format 2")]
    [InlineData("}", "", "is damaged")]
    public void The_manifest_has_a_version(string part, string replacement, string problem)
    {
        On("a").RunWithoutWarning();
        string sample = File.ReadAllText(Repository.PathOf("tests/TrainLoop.Tracking.Tests/Data/mirror-1.json")), path = _folder.PathOf("store/mirror.json");
        string start = (string)System.Text.Json.Nodes.JsonNode.Parse(File.ReadAllText(path))!["start_time"]!;
        File.WriteAllText(path, sample.Replace("2026-01-02T03:04:05.1+00:00", start, StringComparison.Ordinal).Replace(part, replacement, StringComparison.Ordinal));

        if (problem.Length == 0)
            Assert.Equal(0, BatchesOf(On("b")));
        else
            Assert.Contains(problem, OnlyWarningOf(() => On("b").Run()), StringComparison.Ordinal);
    }

    [Fact]
    public void Wrong_settings_fail_before_the_first_step_and_a_file_outside_is_named()
    {
        Refused(() => Counted([new Mirror(_store)]).Run(), "nothing to mirror");
        Refused(() => Counted([new Mirror(new FolderStore(_folder.PathOf("a/copy")))], _folder.PathOf("a")).Run(), "copied into itself");
        Refused(() => Counted([new Mirror(_store) { Paths = { _folder.PathOf("x/log"), _folder.PathOf("y/log") } }]).Run(), "the same name");
        Assert.Contains("Paths", OnlyWarningOf(() => Counted([new Mirror(_store), new BestSaver(_folder.PathOf("best"), "val/w")], _folder.PathOf("b")).Run()), StringComparison.Ordinal);
    }

    private static int BatchesOf(TrainLoop<SupervisedBatch> loop)
    {
        List<string> batches = loop.WatchBatches();
        loop.RunWithoutWarning();
        return batches.Count;
    }

    private TrainLoop<SupervisedBatch> On(string machine, int epochs = 3) => Counted([new Mirror(_store) { Delivery = Quick }], _folder.PathOf(machine), epochs);

    private string[] Stored() => [.. _folder.Files().Where(file => file.StartsWith("store/", StringComparison.Ordinal)).Select(file => file["store/".Length..])];
}
