using System.Diagnostics;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking.Tests;

/// <summary>MLflow's own server is large and slow to start, so this runs only where TRAINLOOP_MLFLOW names the program.</summary>
public sealed class RealMlflowTests
{
    [Fact]
    public async Task A_crashed_and_resumed_run_is_one_run_with_each_step_once()
    {
        string? program = Environment.GetEnvironmentVariable("TRAINLOOP_MLFLOW");
        Assert.SkipWhen(program is null, "Set TRAINLOOP_MLFLOW to the path of the program mlflow.");
        using var folder = new TempFolder();
        using var server = new ServerProcess(new ProcessStartInfo(program, ["server", "--backend-store-uri", "sqlite:///mlflow.db", "--workers", "1"])
        {
            WorkingDirectory = folder.Root,
            Environment = { ["MLFLOW_DISABLE_TELEMETRY"] = "true", ["DO_NOT_TRACK"] = "true", ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false" },
        });
        using var client = new HttpClient { BaseAddress = new($"{server.Address}/api/2.0/") };
        async Task<JsonNode> GetAsync(string path) => JsonNode.Parse(await client.GetStringAsync(path))!;
        MlflowTracker Tracker(double rate) => new(server.Address)
        {
            Project = "vision & more",
            RunName = "baseline",
            Tags = { "small" },
            Hyperparameters = { ["rate"] = rate, ["long (é)"] = new string('é', 7000) },
            EverySteps = 1,
            LogModel = true,
            Delivery = new() { Timeout = TimeSpan.FromMinutes(2), FlushTimeout = TimeSpan.FromMinutes(2) },
        };
        (MlflowTracker first, MlflowTracker second) = (Tracker(1), Tracker(2));
        Counted([first], folder.PathOf("checkpoints")).CrashAfter(5);

        Counted([second], folder.PathOf("checkpoints")).With(LoopEvent.EpochEnd, run =>
        {
            Array.ForEach(["mAP@50", "../up", "/a//b/", new('x', 300)], name => run.Log(name, double.NaN));
            Array.ForEach([.. Enumerable.Range(0, 1100)], index => run.Log("many", index));
            run.Raise(Pixel("../pictures#1"));
        }).RunWithoutWarning();

        async Task<(long, double)[]> SeriesAsync(string name) => [.. (await GetAsync($"mlflow/metrics/get-history?run_id={first.RemoteId}&metric_key={name}&max_results=5000"))["metrics"]!
            .AsArray().Select(point => ((long)point!["step"]!, (double)point["value"]!)).Order()];
        JsonNode remote = (await GetAsync($"mlflow/runs/get?run_id={first.RemoteId}"))["run"]!;
        string[] Pairs(string kind) => [.. remote["data"]![kind]!.AsArray().Select(pair => $"{pair!["key"]}={pair["value"]}")];
        Assert.Equal($"{second.RemoteId} baseline FINISHED", $"{first.RemoteId} {remote["info"]!["run_name"]} {remote["info"]!["status"]}");
        Assert.Equal(StepLosses, await SeriesAsync("step/loss"));
        Assert.Equal(Validations, await SeriesAsync("val/w"));
        Assert.Equal((2200, 4), ((await SeriesAsync("many")).Length, Pairs("metrics").Count(pair => pair.EndsWith("=NaN", StringComparison.Ordinal))));
        Assert.Superset(new HashSet<string> { "rate=1", "changed.rate=2", "small=true", "epochs=3" }, new HashSet<string>([.. Pairs("params"), .. Pairs("tags")]));
        Assert.Equal(6, WOf(await client.GetByteArrayAsync($"mlflow-artifacts/artifacts/{remote["info"]!["experiment_id"]}/{first.RemoteId}/artifacts/model/model.safetensors")));
    }
}
