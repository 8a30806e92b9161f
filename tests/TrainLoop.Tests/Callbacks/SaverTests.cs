namespace TrainLoop.Tests;

public sealed class SaverTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_best_file_holds_the_weights_that_were_scored_in_any_order_of_callbacks(bool saverFirst)
    {
        using var messages = new StringWriter();
        var saver = new BestSaver(_folder.Root) { Messages = messages };
        Callback other = new LatestSaver(_folder.Root, "latest") { Every = Every.Steps(2) };
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([0.9, 0.1, 0.5], saverFirst ? [saver, other] : [other, saver], stepsPerValidation: 2, inOneEpoch: true);

        TrainResult result = loop.Run();

        Assert.Equal((4, 4, 4, 6), (Scripted.WIn(saver.BestPath!), loop.Model.W(), result.Test["w"], result.Progress.Step));
        Assert.Equal(new HistoryEntry("val/loss", 0, 4, 0.1), saver.Best);
        Assert.Equal(2, $"{messages}".Trim().Split('\n').Length);
    }

    [Fact]
    public void With_nothing_but_NaN_there_is_no_best_file_and_nothing_is_loaded()
    {
        var saver = new BestSaver(_folder.Root);
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([double.NaN, double.NaN], [saver]);
        loop.Run();
        Assert.Equal((null, 2, 0), (saver.BestPath, loop.Model.W(), _folder.Files().Length));
    }

    [Theory]
    [InlineData(false, 1)]
    [InlineData(true, 0)]
    public void The_best_file_has_the_optimizer_and_progress_unless_told_otherwise(bool weightsOnly, int step)
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1, 2], [new BestSaver(_folder.Root, name: "top") { WeightsOnly = weightsOnly, LoadBestAtEnd = false }]);
        loop.Run();
        using var model = OneNumber(Optim.Sgd(1));
        model.Load(_folder.PathOf("top.safetensors"));
        Assert.Equal((2, 1, step), (loop.Model.W(), model.W(), model.Progress.Step));
    }

    [Fact]
    public void The_best_few_are_kept_and_of_equal_ones_the_older()
    {
        File.WriteAllText(_folder.PathOf("epoch=0-mine.safetensors"), "");
        var keeper = new BestSaver(_folder.Root) { Keep = 2 };

        Scripted.Loop([3, 1, 2, 4, 2, double.NaN], [keeper]).Run();

        Assert.Equal(["epoch=0-mine.safetensors", "epoch=1-step=2-val_loss=1.safetensors", "epoch=2-step=3-val_loss=2.safetensors"], _folder.Files());
        Assert.Equal([2, 3], keeper.Paths.Select(Scripted.WIn));
    }

    [Theory]
    [InlineData(1, new[] { "e2_1.00.safetensors" })]
    [InlineData(2, new[] { "e1_2.00.safetensors", "e2_1.00.safetensors" })]
    public void Best_files_follow_their_template_and_the_best_is_loaded(int keep, string[] files)
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([3, 2, 1, 4], [new BestSaver(_folder.Root, name: "e{epoch}_{value:F2}") { Keep = keep }]);
        loop.Run();
        Assert.Equal(files, _folder.Files());
        Assert.Equal(3, loop.Model.W());
    }

    [Fact]
    public void A_name_must_fit_what_is_kept()
    {
        Refused(() => _ = new BestSaver(name: "best") { Keep = 2 }, "same name", "{step}");
        Refused(() => _ = new LatestSaver(name: "{value}"), "Use {start_time}");
    }

    [Fact]
    public void Latest_files_follow_their_template_predicate_and_limit()
    {
        var saver = new LatestSaver(_folder.Root, "m_{epoch:D4}_{step}") { When = run => run.Epoch % 2 == 1, KeepLast = 2 };
        Scripted.Loop(new double[8], [saver]).Run();
        Assert.Equal(_folder.PathOf("m_0007_8.safetensors"), saver.LatestPath);
        Assert.Equal(["m_0005_6.safetensors", "m_0007_8.safetensors"], _folder.Files());
    }

    [Fact]
    public void By_default_each_run_overwrites_a_file_of_its_own()
    {
        Scripted.Loop(new double[3], [new LatestSaver(_folder.Root)]).Run();
        Scripted.Loop(new double[2], [new LatestSaver(_folder.Root) { Every = Every.Never }]).Run();
        Assert.Equal([3, 2], _folder.Files().Select(name => Scripted.WIn(_folder.PathOf(name))));
        Assert.All(_folder.Files(), name => Assert.Matches(@"^model_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d-\d{3}\.safetensors$", name));
    }

    [Fact]
    public void Wrong_names_and_missing_folders_are_refused_early()
    {
        Refused(() => _ = new LatestSaver(_folder.Root, "m_{loss}"), "{loss}", "{epoch}");
        Refused(() => _ = new LatestSaver(_folder.Root, "../m"), "slashes");
        Refused(() => _ = new BestSaver(_folder.Root, name: ".."), "name");
        Refused(() => Scripted.Loop([1], [new BestSaver()]).Run(), "BestSaver has no folder", "Experiment");
    }

    [Fact]
    public void A_run_starts_from_a_file_or_from_the_latest_or_a_given_epoch_of_a_folder()
    {
        Scripted.Loop([9, 8, 7], [new LatestSaver(_folder.Root, "e{epoch}")]).Run();
        (string Steps, double W, int Values) From(LoadCheckpoint load)
        {
            TrainLoop<SupervisedBatch> loop = Scripted.Loop(new double[9], [load]);
            loop.Pipeline.On(LoopEvent.TrainStart, run => run.Messages.Post("start", $"{run.Progress.Step} {loop.Model.W()}", MessageLifetime.Forever), CallbackOrder.ModelInit);
            loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Stop(run.Messages.Read<string>("start")[0]));
            TrainResult result = loop.Run();
            return (result.StopReason!, loop.Model.W(), result.History["val/loss"].Count);
        }

        Assert.Equal(("3 3", 4, 4), From(new(_folder.Root)));
        Assert.Equal(("2 2", 3, 3), From(new(_folder.Root) { Epoch = 1 }));
        Assert.Equal(("0 1", 2, 1), From(new(_folder.PathOf("e0.safetensors")) { WeightsOnly = true }));
        Assert.Equal(("0 0", 1, 1), From(new(_folder.PathOf("absent")) { IfExists = true }));
        Refused(() => From(new(_folder.PathOf("absent"))), "absent", "IfExists");
        Refused(() => From(new(_folder.Root) { Epoch = 5 }), "epoch 5");
    }

    [Fact]
    public void From_a_folder_weights_alone_serve_too_and_damaged_files_are_passed_over()
    {
        File.WriteAllText(_folder.PathOf("old.safetensors"), "cut");
        TrainLoop<SupervisedBatch> Make() => Scripted.Loop(new double[9], [new LoadCheckpoint(_folder.Root) { IfExists = true }, new ThresholdStopping("val/loss", -1)]);
        StandardErrorOf(() => Refused(() => Make().Run(), "Every saved file"));
        Scripted.Loop(new double[2], [new LatestSaver(_folder.Root, "w") { WeightsOnly = true }]).Run();
        StandardErrorOf(() => Assert.Equal(3, Make().Run().Test["w"]));
    }

    [Fact]
    public void A_branch_has_its_own_experiment_folder_and_does_without_the_originals_best_file()
    {
        Experiment first = new(_folder.Root, "p", "n"), branch = new(_folder.Root, "p", "n");
        Scripted.Loop([1, 2], [first, new BestSaver()]).Run();

        StandardErrorOf(() => Assert.Equal(3, Scripted.Loop([1, 5, 6], [branch, new BestSaver(), new LoadCheckpoint(first.Folder!)]).Run().Test["w"]));

        Assert.NotEqual(first.Folder, branch.Folder);
        Assert.Equal(1, Scripted.WIn(Path.Combine(first.Folder!, "model.safetensors")));
    }

    [Fact]
    public void Savers_work_in_epochs_that_the_caller_drives()
    {
        var saver = new BestSaver(_folder.Root, "train/loss");
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([0], [saver]);
        loop.RunEpoch();
        loop.RunEpoch();
        Assert.Equal(2, Scripted.WIn(saver.BestPath!));
    }

    [Theory]
    [InlineData(false, 1)]
    [InlineData(true, 0.36)]
    public void Saved_rates_can_be_ignored(bool ignores, double expected)
    {
        var first = new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()) { Losses = Mse, Checkpoints = new(_folder.Root) };
        first.Pipeline.On(LoopEvent.EpochEnd, run => run.Optimizer.Groups[0].LearningRate = 0.5);
        first.Run();
        using var model = OneNumber();
        new TrainLoop<SupervisedBatch>(Targets(1), model) { Epochs = 2, Losses = Mse, Callbacks = { new LoadCheckpoint(_folder.Root) { IgnoreSavedRates = ignores } } }.Run();
        Assert.Equal(expected, model.W(), 1e-6);
    }

    [Fact]
    public void A_runs_own_checkpoint_wins_over_its_starting_weights()
    {
        Scripted.Loop([1], [new LatestSaver(_folder.Root, "start") { WeightsOnly = true }]).Run();
        TrainLoop<SupervisedBatch> Make() => Scripted.Loop(new double[4], [new LoadCheckpoint(_folder.PathOf("start.safetensors")), new EarlyStopping { Score = _ => 0, HigherIsBetter = true, RestoreBestWeights = false }], _folder.PathOf("run"));
        Make().CrashAfter(1);
        TrainLoop<SupervisedBatch> second = Make();
        Assert.Equal((2, 3), (second.Run().Progress.Step, second.Model.W()));
    }
}
