using SkiaSharp;
using Tensorboard;

namespace TrainLoop.Reporting.Tests;

public sealed class TensorBoardTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Logs => _folder.PathOf("logs");

    public void Dispose() => _folder.Dispose();

    // These were computed apart from this code, and agree with TensorBoard's reader.
    [Fact]
    public void Records_have_the_known_bytes()
    {
        static string Hex(Event content) => Convert.ToHexStringLower(EventFile.Record(content));
        Assert.Equal([0xa282ead8, 0xc78ab0e5, 0x0fd7fffa], new[] { [], "123456789"u8.ToArray(), new byte[32] }.Select(bytes => EventFile.MaskedCrc(bytes)));
        Assert.Equal("1800000000000000a37f4b220900000040fc54d9411a0d627261696e2e4576656e743a32eced8f9d", Hex(new() { WallTime = 1.7e9, FileVersion = "brain.Event:2" }));
        Assert.Equal(
            "1a00000000000000129bd82d0900000040fc54d94110072a0d0a0b0a046c6f7373150000003f2c75eab7",
            Hex(new() { WallTime = 1.7e9, Step = 7, Summary = new() { Value = { Summaries.Number("loss", 0.5) } } }));
    }

    // w is the number of steps so far, and the loss is -w.
    [Fact]
    public void History_names_are_tags_and_steps_have_their_last_and_running_loss()
    {
        Scripted.Loop([0.5, double.NaN], [new TensorBoardLogger(Logs)], stepsPerValidation: 2).Run();

        var log = EventLog.Read(Logs);
        Assert.Equal("1=0 2=-1 3=-2 4=-3", log["step/loss"].Numbers());
        Assert.Equal("1=0 2=-0.5 3=-2 4=-2.5", log["step/running_loss"].Numbers());
        Assert.Equal("1=1 2=1 3=1 4=1", log["step/learning_rate"].Numbers());
        Assert.Equal(("2=-0.5 4=-2.5", "2=0.5 4=NaN", "4=4"), (log["train/loss"].Numbers(), log["val/loss"].Numbers(), log["test/w"].Numbers()));
    }

    [Fact]
    public void Steps_can_be_thinned()
    {
        Scripted.Loop([1], [new TensorBoardLogger(Logs) { EverySteps = 2 }], stepsPerValidation: 5).Run();
        Assert.Equal("2=-1 4=-3", EventLog.Read(Logs)["step/loss"].Numbers());
        Scripted.Loop([1], [new TensorBoardLogger($"{Logs}-none") { EverySteps = null }], stepsPerValidation: 5).Run();
        Assert.Empty(EventLog.Read($"{Logs}-none")["step/loss"]);
    }

    [Fact]
    public void After_a_resume_each_step_appears_once_and_is_the_resumed_runs()
    {
        CrashAtFiveAndResumeFromThree();
        Assert.Equal("1=1 2=1 3=1 4=2 5=2 6=2", EventLog.Read(Logs)["attempt"].Numbers());
    }

    [Fact]
    public void An_epoch_that_was_cut_and_is_completed_gets_its_final_values()
    {
        foreach (int steps in new[] { 2, 3 })
            new TrainLoop<SupervisedBatch>(Targets(1, 2, 7), OneNumber(Optim.Sgd(0))) { Steps = steps, BatchSize = 1, Shuffle = false, Losses = Mse, Checkpoints = new(_folder.PathOf("run")), Callbacks = { new TensorBoardLogger(Logs) } }.Run();

        Assert.Equal("2=2.5 3=18", EventLog.Read(Logs)["train/loss"].Numbers());
    }

    // With a checkpoint after every step, some fall between a step's loss and its epoch's values.
    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    [InlineData(4, true)]
    public void Wherever_a_run_dies_its_log_ends_as_an_unbroken_runs(int everySteps, bool isKilled)
    {
        string Shown(string folder) => EventLog.Read(folder).OrderBy(tag => tag.Key, StringComparer.Ordinal).Select(tag => $"{tag.Key} {tag.Numbers()}").Joined();
        Runs.Classifying([new TensorBoardLogger(Logs)]).Run();
        for (int step = 1; step < 6; step++)
        {
            string folder = _folder.PathOf($"{step}");
            TrainLoop<SupervisedBatch> Loop() => Runs.Classifying([new TensorBoardLogger(folder)], checkpoints: new(folder) { EverySteps = everySteps });
            TrainLoop<SupervisedBatch> first = Loop();
            // A killed process has no chance to write at its end.
            first.Pipeline.On(LoopEvent.Failed, _ => first.Callbacks.RemoveAt(isKilled ? 0 : 1));
            first.CrashAfter(step);
            Loop().Run();
            Assert.Equal(Shown(Logs), Shown(folder));
            Loop().Run();
            Assert.Equal(Shown(Logs), Shown(folder));
        }
    }

    [Fact]
    public void Epochs_that_the_caller_drives_and_a_later_loop_add_to_the_log()
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1, 1], [new TensorBoardLogger(Logs)]);
        loop.RunEpoch();
        loop.RunEpoch();
        new TrainLoop<SupervisedBatch>(loop.Dataset, loop.Model) { Epochs = 3, Losses = loop.Losses, Callbacks = { new TensorBoardLogger(Logs) } }.Run();

        Assert.Equal("1=0 2=-1 3=-2", EventLog.Read(Logs)["train/loss"].Numbers());
    }

    [Fact]
    public void A_new_file_sorts_after_one_from_the_future()
    {
        Directory.CreateDirectory(Logs);
        File.WriteAllText(Path.Combine(Logs, "events.out.tfevents.4000000000.zebra"), "");
        Scripted.Loop([1], [new TensorBoardLogger(Logs)]).Run();
        Assert.Contains("tfevents.4000000001.", EventLog.Files(Logs)[^1], StringComparison.Ordinal);
    }

    [Fact]
    public void Media_histograms_the_model_summary_and_nine_predictions_arrive()
    {
        LogEverything();

        var log = EventLog.Read(Logs);
        Assert.Equal(1 + 9, log["val/predictions"].Words().Split('\n').Length);
        Assert.Matches(@"Linear +\[8, 16\] +80 ", log["model"].Words());
        Summary.Types.Image image = log["val/prediction_inputs"].Last().Value.Image;
        using var decoded = SKBitmap.Decode(image.EncodedImageString.ToByteArray());
        Assert.Equal((296, 296, 296, 296), (image.Width, image.Height, decoded.Width, decoded.Height));
        Assert.Equal(("    # <b>\n    two", "    again"), (log["story"].Words(), log["story/2"].Words()));
        HistogramProto histogram = log["gradients"].Last().Value.Histo;
        Assert.Equal([1, 3, 3, 1, 4, 4, 10], [.. histogram.BucketLimit, .. histogram.Bucket, histogram.Num, histogram.Sum, histogram.SumSquares]);
        Assert.StartsWith("<svg", File.ReadAllText(Path.Combine(Logs, log["../chart"].Words().Trim())), StringComparison.Ordinal);
        Assert.DoesNotContain("hunter2", File.ReadAllText(EventLog.Files(Logs).Single()), StringComparison.Ordinal);
    }

    [Fact]
    public void The_summary_can_do_without_its_forward_pass()
    {
        Runs.Classifying([new TensorBoardLogger(Logs) { FindsShapes = false }], epochs: 1).Run();

        Assert.Matches(@"Linear [^\[]* 80 ", EventLog.Read(Logs)["model"].Words());
    }

    [Fact]
    public void TensorBoards_own_reader_agrees()
    {
        string python = Outside.Python("tensorboard.version", "none, but conda-forge has tensorboard");
        string[] Read() => Outside.Run(python, Repository.PathOf("tests/TrainLoop.Reporting.Tests/Reference/read_events.py"), Logs).Output.Split('\n');

        CrashAtFiveAndResumeFromThree();
        Assert.Superset(new HashSet<string> { "scalars attempt 1=1 2=1 3=1 4=2 5=2 6=2", "scalars val/loss 3=7 6=8" }, Read().ToHashSet());
        Directory.Delete(Logs, recursive: true);
        LogEverything();
        string[] lines = Read();
        Assert.Superset(new HashSet<string> { "images val/prediction_inputs 3 6", "text val/predictions 3 6", "histograms gradients 3 6" }, lines.ToHashSet());
        Assert.Matches(@"accumulate=1.0 api_key=\(left out\) .* device=cpu dropout=0.3 .* wide=False", lines.Single(line => line.StartsWith("hparams", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    public void The_projector_gets_vectors_and_a_label_for_each(string locale)
    {
        using var culture = new CultureScope(locale);
        var logger = new TensorBoardLogger(Logs);

        logger.WriteEmbedding("words", Floats(1.5f, -0.25f, 0, 2).reshape(2, 2), ["a\tb\n", ""]);
        logger.WriteEmbedding("a \"b\"", ones(1, 3));

        Assert.Equal("1.5\t-0.25\n0\t2\n", File.ReadAllText(Path.Combine(Logs, "projector/words.vectors.tsv")));
        Assert.Equal("a?b?\n1\n", File.ReadAllText(Path.Combine(Logs, "projector/words.labels.tsv")));
        Assert.Equal("""
            embeddings { tensor_name: "a \"b\"" tensor_path: "projector/a \"b\".vectors.tsv" metadata_path: "projector/a \"b\".labels.tsv" }
            embeddings { tensor_name: "words" tensor_path: "projector/words.vectors.tsv" metadata_path: "projector/words.labels.tsv" }

            """, File.ReadAllText(Path.Combine(Logs, "projector_config.pbtxt")));
        Refused(() => logger.WriteEmbedding("../up", ones(1, 1)), "../up");
        Refused(() => logger.WriteEmbedding("few", ones(2, 1), ["one"]), "[2, 1]", "1 labels");
    }

    [Fact]
    public void What_could_not_be_written_comes_in_a_later_file()
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1, 2, 3], [new TensorBoardLogger(Logs)], checkpoints: _folder.PathOf("checkpoints"));
        loop.Pipeline.On(LoopEvent.EpochStart, run =>
        {
            if (run.Epoch == 0)
                Directory.Delete(Logs);
            File.WriteAllText(Logs, "a file is in the way");
            if (run.Epoch == 2)
                File.Delete(Logs);
        });

        Assert.Single(StandardErrorOf(() => loop.Run()).Split('\n'), line => line.Contains("TensorBoardLogger failed", StringComparison.Ordinal));
        Assert.Equal("1=1 2=2 3=3", EventLog.Read(Logs)["val/loss"].Numbers());
    }

    private void CrashAtFiveAndResumeFromThree()
    {
        TrainLoop<SupervisedBatch> Attempt(int number)
        {
            TrainLoop<SupervisedBatch> loop = Scripted.Loop([7, 8], [new TensorBoardLogger(Logs)], _folder.PathOf("checkpoints"), stepsPerValidation: 3);
            loop.Pipeline.On(LoopEvent.StepEnd, run => run.Log("attempt", number));
            return loop;
        }

        Attempt(1).CrashAfter(5);
        Assert.Equal("1=1 2=1 3=1 4=1 5=1", EventLog.Read(Logs)["attempt"].Numbers());
        Attempt(2).Run();
    }

    private void LogEverything()
    {
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([new TensorBoardLogger(Logs) { Hyperparameters = { ["dropout"] = 0.3, ["wide"] = false, ["api_key"] = "hunter2" } }]);
        loop.Pipeline.On(LoopEvent.EpochEnd, run =>
        {
            run.Raise(MediaItem.FromText("story", "# <b>\ntwo"));
            run.Raise(MediaItem.FromText("story", "again"));
            run.Raise(Plots.Loss(run.History).ToMedia("../chart", MediaItem.Svg));
            run.Raise(new Histogram("gradients", -1, 3, [3, 1], 4, 10));
        });
        loop.Run();
    }
}
