using TrainLoop.Tracking.Tests;

namespace TrainLoop.Trainer.Tests;

public sealed class TrackerTests : IDisposable
{
    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void A_tracker_is_used_only_if_it_is_named()
    {
        Succeeds("train", "--config_file", _work.Small());
        Assert.False(File.Exists(_work["output/run/run.jsonl"]));
        Succeeds("train", "--config_file", _work.Small("tracker: jsonl, project_name: ward-7, experiment_name: tracked"));
        string records = File.ReadAllText(_work["output/tracked/run.jsonl"]);
        Assert.All(["ward-7", "\"training.epochs\":3,", "val/AUROC"], part => Assert.Contains(part, records, StringComparison.Ordinal));
    }

    [Fact]
    public void A_server_gets_the_settings_and_every_epoch_and_no_files()
    {
        using var server = new FakeMlflow();
        TrainWith(server, "project_name: ward-7, optimizer_kwargs: {lr: 5e-2}");
        Assert.Equal(("ward-7", "run", "FINISHED"), (Assert.Single(server.Experiments), server.Only.Name, server.Only.Status));
        Assert.Equal("0.05", server.Only.Params["training.optimizer_kwargs.lr"]);
        Assert.Equal([6, 12, 18], server.Only.Series("val/AUROC").Select(point => point.Item1));
        Assert.Equal(_work.Result("val/AUROC"), server.Only.Series("val/AUROC")[^1].Item2);
        Assert.Empty(server.Files);
    }

    [Fact]
    public void A_server_that_refuses_does_not_stop_training()
    {
        using var server = new FakeMlflow { Authorization = "Bearer of someone else" };
        Assert.Contains("401", StandardErrorOf(() => TrainWith(server, "")), StringComparison.Ordinal);
        Assert.Equal("completed", _work.Json("output/run/result.json").GetProperty("outcome").GetString());
    }

    [Theory]
    [InlineData("mlflow", "MLFLOW_TRACKING_URI")]
    [InlineData("wandb", "WANDB_API_KEY")]
    [InlineData("comet", "COMET_API_KEY")]
    public void A_variable_that_is_not_set_is_named(string tracker, string variable)
    {
        using var server = new FakeServer();
        using VariableScope unset = new(variable, null), mode = new("WANDB_MODE", null), wandb = new("WANDB_BASE_URL", server.Address), comet = new("COMET_URL_OVERRIDE", server.Address);
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small($"tracker: {tracker}")));
        Mistaken(() => _ = job.Loop, "line 2: training.tracker", variable);
    }

    private void TrainWith(FakeMlflow server, string training)
    {
        using VariableScope address = new("MLFLOW_TRACKING_URI", server.Address), token = new("MLFLOW_TRACKING_TOKEN", null),
            user = new("MLFLOW_TRACKING_USERNAME", null), run = new("MLFLOW_RUN_ID", null);
        Succeeds("train", "--config_file", _work.Small($"tracker: mlflow, {training}"));
    }
}
