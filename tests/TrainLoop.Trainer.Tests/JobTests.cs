using TrainLoop.Auc;

namespace TrainLoop.Trainer.Tests;

public sealed class JobTests : IDisposable
{
    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void Each_epoch_has_its_loss_rate_and_metrics_and_decays_once()
    {
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small("decay_epochs: [0, 0.7], decay_factor: 2, verbose: 0", splits: "val, test")));
        List<double> losses = [];
        job.Loop.Pipeline.On(LoopEvent.StepEnd, run => losses.Add(run.Result.Loss));
        job.Loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) => Assert.Equal([1, 1, 1, 1, 0, 0, 0, 0], Values(batch.Target)));
        RunReport report = job.Run();
        Assert.Equal([(1, 0.05), (2, 0.05), (3, 0.025)], report.Log.Select(epoch => (epoch.Epoch, epoch.Metrics["lr"])));
        Assert.Equal(losses.Chunk(6).Select(epoch => epoch.Average()), report.Log.Select(epoch => epoch.Metrics["train/loss"]), (first, second) => Math.Abs(first - second) < 1e-7);
        EpochReport best = report.Log.First(epoch => epoch.Metrics["val/AUROC"] == report.Log.Max(other => other.Metrics["val/AUROC"]));
        Assert.Equal(new RunSummary("AUROC", best.Epoch, best.Metrics["val/AUROC"], best.Metrics["test/AUROC"]), report.Summary);
    }

    [Theory]
    [InlineData(1, "val", @"\nEpoch \[█{10}·{20}\] 1/3 \| Loss: \d\.\d{4} \| AUROC: \d\.\d{4} \| LR: 0\.100000\r?\n")]
    [InlineData(2, "val, test", @"(?s)epochs: 3.*\nEpoch 3/3 \| Loss: \S+ \| eval_splits1/AUROC: \S+ \| eval_splits2/AUROC: \S+ \| LR: ")]
    [InlineData(2, "val", @"\n1 column of numbers: 'age'\r?\n1 column of categories: 'smoker'")]
    [InlineData(2, "", @"\nEpoch 3/3 \| Loss: \S+ \| LR: ")]
    [InlineData(0, "val", @"^\z")]
    public void Progress_is_printed_as_asked(int verbose, string splits, string pattern) =>
        Assert.Matches(pattern, Succeeds("train", "--config_file", _work.Small($"verbose: {verbose}", splits: splits)));

    [Fact]
    public void On_a_terminal_the_line_is_redrawn()
    {
        using var output = new StringWriter { NewLine = "\n" };
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small("verbose: 0")));
        job.Callbacks.Add(new EpochLines(output, isTerminal: true, TrainerConfig.Load(_work.Small()), job.Data, ["AUROC"]));
        job.Run();
        Assert.Matches(@"\n(\rEpoch [^\n\r]+){2,}\rEpoch \[█{30}\] 3/3[^\n\r]+\n\z", $"{output}");
    }

    [Fact]
    public void Kept_checkpoints_are_numbered_and_the_highest_resumes()
    {
        string config = _work.Small("save_checkpoint_every: 3");
        Succeeds("train", "--config_file", config, "--epochs", "10");
        Assert.Equal(["epoch_10", "epoch_3", "epoch_6", "epoch_9"], Directory.GetFiles(_work["output/run"], "epoch*").Select(Path.GetFileNameWithoutExtension).Order(StringComparer.Ordinal));
        Directory.Delete(_work["output/run/checkpoints"], recursive: true);
        _work.Write("output/run/epoch_99.bak", "not ours");
        Assert.Contains("after 10 epochs", Succeeds("train", "--config_file", config, "--epochs", "11"), StringComparison.Ordinal);
        Succeeds("train", "--config_file", config, "--epochs", "11", "--experiment_name", "straight");
        Assert.Equal(File.ReadAllBytes(_work["output/straight/model.safetensors"]), File.ReadAllBytes(_work["output/run/model.safetensors"]));
    }

    [Fact]
    public void A_job_that_is_stopped_before_its_start_leaves_the_earlier_results()
    {
        string config = _work.Small();
        Succeeds("train", "--config_file", config);
        byte[] Results() => [.. File.ReadAllBytes(_work["output/run/model.safetensors"]), .. File.ReadAllBytes(_work["output/run/result.json"])];
        byte[] before = Results();
        using var job = new TrainingJob(TrainerConfig.Load(config));
        job.Loop.Pipeline.On(LoopEvent.Preparing, run => run.Stop("not today"));

        Assert.Equal(RunOutcome.Stopped, job.Run().Outcome);
        Assert.Equal(before, Results());
    }

    [Fact]
    public void A_finished_run_is_neither_passed_off_as_another_nor_lost()
    {
        Succeeds("train", "--config_file", _work.Small());
        byte[] result = File.ReadAllBytes(_work["output/run/result.json"]);
        Assert.Contains("already had 3 epochs", Succeeds("train", "--config_file", _work.Small()), StringComparison.Ordinal);
        void AssertRefused(string config, string part)
        {
            using var job = new TrainingJob(TrainerConfig.Load(config));
            Mistaken(() => job.Run(), part, "--no-resume_from_checkpoint");
            Assert.Equal(result, File.ReadAllBytes(_work["output/run/result.json"]));
        }

        AssertRefused(_work.Small("optimizer_kwargs: {lr: 0.5}"), "optimizer_kwargs would change nothing");
        AssertRefused(_work.Small("loss: APLoss"), "AUCMLoss with PESG");
        AssertRefused(_work.Small("optimizer_kwargs: {mode: adam}"), "PESG in mode sgd");
        AssertRefused(_work.Small("SEED: 1"), "another SEED");
        AssertRefused(_work.Small(rest: "model: {act: elu}"), "another model");
        _work.Small();
        _work.Write("train.csv", Patients().Replace(".5", ".75"));
        AssertRefused(_work["run.yaml"], "other training data");

        _work.Write("output/run/mine.txt", "stays");
        Succeeds("train", "--config_file", _work.Small("SEED: 1"), "--no-resume_from_checkpoint");
        Assert.Equal(result, File.ReadAllBytes(_work["output/run/previous-1/result.json"]));
        Assert.True(File.Exists(_work["output/run/mine.txt"]));
        Succeeds("train", "--config_file", _work.Small("SEED: 1, optimizer_kwargs: {lr: 0.5}"), "--epochs", "4");
        Assert.Equal(0.5, _work.Result("lr"));
    }

    [Fact]
    public void A_cancelled_run_has_no_result_and_carries_on_in_mid_epoch()
    {
        TrainerConfig config = TrainerConfig.Load(_work.Small("verbose: 0, loss: APLoss, optimizer: SOAP, decay_epochs: [1]"));
        using var cancel = new CancellationTokenSource();
        using (var job = new TrainingJob(config))
        {
            job.Loop.Pipeline.On(LoopEvent.StepEnd, run => (run.Progress.Step == 8 ? cancel : null)?.Cancel());
            Assert.Equal(RunOutcome.Cancelled, job.Run(cancel.Token).Outcome);
        }

        Mistaken(() => new SavedRun(config.Training.Folder).Dispose(), "no model yet");
        Succeeds("train", "--config_file", _work["run.yaml"]);
        Succeeds("train", "--config_file", _work["run.yaml"], "--experiment_name", "straight");
        Assert.Equal(File.ReadAllText(_work["output/straight/result.json"]), File.ReadAllText(_work["output/run/result.json"]));
    }

    [Fact]
    public void A_finished_run_is_scored_on_sets_and_metrics_that_are_added_later()
    {
        Succeeds("train", "--config_file", _work.Small());
        string config = _work.Small(rest: "metrics: [AUROC, AUPRC]", splits: "val, test");
        Succeeds("train", "--config_file", config);
        Succeeds("train", "--config_file", config, "--experiment_name", "straight");
        Assert.All(["val/AUPRC", "test/AUROC"], name => Assert.Equal(_work.Result(name, "output/straight"), _work.Result(name)));
        Succeeds("train", "--config_file", config, "--epochs", "4");
        Assert.Contains("test/AUPRC", File.ReadLines(_work["output/run/history.csv"]).First(), StringComparison.Ordinal);
    }

    [Fact]
    public void A_longer_run_says_that_its_decays_have_moved()
    {
        string config = _work.Small("decay_epochs: [0.5]");
        Succeeds("train", "--config_file", config, "--epochs", "2");
        Assert.Contains("meant the epochs [1], and now means [2]", Succeeds("train", "--config_file", config, "--epochs", "4"), StringComparison.Ordinal);
        Assert.Equal(0.001, _work.Result("lr"), 1e-12);
    }

    [Fact]
    public void A_checkpoint_that_cannot_be_taken_up_leaves_the_result()
    {
        Succeeds("train", "--config_file", _work.Small());
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small(), new Dictionary<string, string> { ["training.epochs"] = "4" })) { Model = nn.Linear(3, 1), Output = TextWriter.Null };
        Assert.NotNull(Record.Exception(() => job.Run()));
        Assert.Equal(3, _work.Json("output/run/result.json").GetProperty("log").GetArrayLength());
        Assert.Contains("epochs: 3", File.ReadAllText(_work["output/run/config.resolved.yaml"]), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("[64, 64]", null, 1)]
    [InlineData("[64, 64]", "2", 2)]
    [InlineData("[1024, 1024]", null, 2)]
    public void A_small_model_trains_on_one_thread_unless_told_otherwise(string sizes, string? asked, int expected)
    {
        using var variable = new VariableScope("OMP_NUM_THREADS", asked);
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small("verbose: 0", $"model: {{hidden_sizes: {sizes}}}")));
        using var cancel = new CancellationTokenSource();
        int used = 0;
        job.Loop.Pipeline.On(LoopEvent.StepStart, _ =>
        {
            used = get_num_threads();
            cancel.Cancel();
        });
        set_num_threads(2);
        job.Run(cancel.Token);
        int after = get_num_threads();
        set_num_threads(1);
        Assert.Equal((OperatingSystem.IsLinux() ? expected : used, 2), (used, after));
    }

    [Fact]
    public void Callbacks_hear_of_saves_and_a_second_of_one_type_is_kept_with_a_warning()
    {
        (Saves first, Saves second) = (new(), new());
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small("verbose: 0"))) { Callbacks = { first, second } };
        Assert.Contains("more than one Saves", StandardErrorOf(() => job.Run()), StringComparison.Ordinal);
        Assert.Contains(_work["output/run/epoch_3.safetensors"], first.Paths);
        Assert.Equal(first.Paths, second.Paths);
    }

    [Fact]
    public void A_program_supplies_its_own_parts()
    {
        Tensor inputs = arange(40f).reshape(40, 1) / 40, labels = inputs.gt(0.7);
        string folder = _work.Root;

        var config = TrainerConfig.Parse("{model: {name: line}, training: {batch_size: 8, epochs: 20, verbose: 0}}", folder);
        var registry = new Registry { Models = { ["line"] = request => nn.Linear(request.InputShape[0], request.Outputs) } };
        var data = LabelledDataset.From(new SupervisedDataset(inputs, labels));
        using var job = new TrainingJob(config)
        {
            Registry = registry,
            Data = new TrainerData(data) { Evaluation = { ["val"] = data } },
            Callbacks = { new EarlyStopping("val/AUROC", patience: 5) },
        };
        RunReport report = job.Run();

        Assert.Equal((RunOutcome.Stopped, 1), (report.Outcome, report.Metrics["val/AUROC"]));
        Assert.Equal(1, job.Loop.Validation!.Run()["AUROC"]);
        Assert.True(File.Exists(_work["output/run/model.safetensors"]));
    }

    [Fact]
    public void A_program_supplies_the_model_the_forward_pass_the_order_and_a_transform()
    {
        using var net = nn.Linear(1, 1);
        List<float> seen = [];
        LabelledDataset data = LabelledDataset.From(new SupervisedDataset(arange(4f).reshape(4, 1), tensor(new float[] { 0, 1, 0, 1 }))).WithTransform((batch, _) => batch.Input += 10);
        using var job = new TrainingJob(_work.Config("training: {batch_size: 2, epochs: 1, verbose: 0}"))
        {
            Data = new TrainerData(data),
            Model = net,
            Sampler = new DualSampler([0, 1, 0, 1]) { Shuffle = false },
            Forward = batch =>
            {
                seen.AddRange(Values(batch.Input));
                batch.Output = net.call(batch.Input);
            },
        };
        Assert.Null(job.Run().Summary);
        Assert.Equal([11, 10, 13, 12], seen);
    }

    [Fact]
    public void The_ranking_loss_trains_on_a_programs_batches_and_is_scored_by_NDCG()
    {
        using var job = new TrainingJob(_work.Config("training: {loss: NDCGLoss, loss_kwargs: {num_item: 3}, optimizer: SONG, batch_size: 2, epochs: 10, verbose: 0}"))
        {
            Data = new TrainerData(LabelledDataset.From(new Queries())) { Evaluation = { ["val"] = LabelledDataset.From(new Queries()) } },
            Model = nn.Linear(1, 1),
        };
        using (no_grad())
            job.Model.parameters().First().fill_(-0.1);

        // The relevant item goes from the third place, which counts 1 / log2(4), to the first.
        Assert.Equal(0.5, job.Loop.Validation!.Run()["NDCG"], 1e-12);
        Assert.Equal(1, job.Run().Metrics["val/NDCG"]);
        Assert.Empty(Directory.GetFiles(_work["output/run"], "predictions*"));
    }

    [Theory]
    [InlineData("val, test", true, "Test Train 2|Validation Validation 1|Test Test 2|end 3")]
    [InlineData("test", false, "Test Test 2|end 1")]
    [InlineData("", false, "end 0")]
    public void Callbacks_hear_every_sets_batches_and_then_the_epochs_end(string splits, bool withTraining, string expected)
    {
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small($"verbose: 0, eval_batch_size: 24, evaluate_training_set: {withTraining}", splits: splits)));
        (List<string> heard, int batches) = ([], 0);
        job.Loop.Pipeline.On(LoopEvent.EvalStart, _ => batches = 0);
        job.Loop.Pipeline.On(LoopEvent.EvalBatchEnd, _ => batches++);
        job.Loop.Pipeline.On(LoopEvent.EvalEnd, run => heard.Add($"{run.Phase} {run.Split} {batches}"));
        job.Loop.Pipeline.On(LoopEvent.EpochEnd, run => heard.Add($"end {run.History.Entries.Count(entry => entry.Epoch == run.Epoch && entry.Name.EndsWith("AUROC", StringComparison.Ordinal))}"));
        job.Run();
        Assert.Equal(string.Join('|', Enumerable.Repeat(expected, 3)), string.Join('|', heard));
    }

    [Fact]
    public void A_program_chooses_the_training_rows_to_score_and_drives_the_parts_alone()
    {
        // Among the first four rows the lower inputs are positive, which is the reverse of the rest.
        var data = LabelledDataset.From(new SupervisedDataset(arange(40f).reshape(40, 1), arange(40).lt(2).logical_or(arange(40).gt(19))));
        var removed = new Saves();
        using var job = new TrainingJob(_work.Config("training: {batch_size: 8, epochs: 1, verbose: 0, optimizer_kwargs: {lr: 0}}"))
        {
            Data = new TrainerData(data) { TrainEvaluation = data.Subset([0, 1, 2, 3]), Evaluation = { ["late"] = data.Subset([18, 19, 20, 21]) } },
            Model = nn.Linear(1, 1),
            Callbacks = { removed },
        };
        nn.init.constant_(job.Model.parameters().First(), 0.01);
        job.Loop.Model.Save(_work["first"]);
        nn.init.constant_(job.Model.parameters().First(), -1);
        job.Loop.Model.Load(_work["first"]);
        Refused(() => job.Loop.Model.Load(_work["absent"]), "no such file");
        Assert.True(job.Loop.Pipeline.Remove(job.Loop.Pipeline.Find<Saves>()!));
        Assert.Null(job.Loop.Checkpoints!.FindLatest());

        EpochReport epoch = Assert.Single(job.Run().Log);

        Assert.Equal((0, 1), (epoch.Metrics["train/AUROC"], epoch.Metrics["late/AUROC"]));
        Assert.NotNull(job.Loop.Checkpoints.FindLatest());
        Assert.Empty(removed.Paths);
    }

    [Fact]
    public void A_search_takes_a_programs_data_and_overrides()
    {
        var config = TrainerConfig.Parse("training: {batch_size: 8, epochs: 9, verbose: 0}", _work.Root, new Dictionary<string, string> { ["training.epochs"] = "1" });
        var data = LabelledDataset.From(new SupervisedDataset(arange(16f).reshape(16, 1), arange(16).gt(7)));
        SearchReport report = new RandomSearch(config) { Trials = 2, Data = new(data) { Evaluation = { ["val"] = data } } }.Run();
        Assert.Equal([1, 1], report.Trials.Select(trial => _work.Json(Path.Combine(trial.Folder, "result.json")).GetProperty("log").GetArrayLength()));
    }

    [Fact]
    public void A_run_of_format_1_still_predicts()
    {
        // The logit is the standardised age, plus 2 for those who often smoke.
        Directory.CreateDirectory(_work["run"]);
        foreach (string file in Directory.GetFiles(Repository.PathOf("tests/TrainLoop.Trainer.Tests/Reference/format-1")))
            File.Copy(file, _work[$"run/{Path.GetFileName(file)}"]);
        using var run = new SavedRun(_work["run"]);
        Assert.Equal(1 / (1 + Math.Exp(-3)), run.Predict(_work.Write("new.csv", "age,smoker\n60,often\n")).ScoreOf(0), 1e-7);

        string text = File.ReadAllText(_work["run/run.json"]);
        _work.Write("run/run.json", text.Replace("\"format\": 1", "\"format\": 2"));
        Mistaken(() => new SavedRun(_work["run"]).Dispose(), "format 2");
        _work.Write("run/run.json", text[..^40]);
        Mistaken(() => new SavedRun(_work["run"]).Dispose(), "damaged");
    }

    private sealed class Saves : Callback
    {
        public List<string> Paths { get; } = [];

        public override void OnSaved(IRunContext run, string path) => Paths.Add(path);
    }

    /// <summary>Each query has three items, and the first, with the highest input, is relevant.</summary>
    private sealed class Queries : IDataset<SupervisedBatch>
    {
        public long Count => 4;

        public SupervisedBatch Load(BatchRequest request)
        {
            (Tensor ids, int count) = (tensor(request.Indices.ToArray()), request.Indices.Count);
            return new RankingBatch(tensor(new float[] { 1, 0, -1 }).reshape(1, 3, 1).repeat(count, 1, 1), full(count, 1, 2f))
            {
                UserId = ids,
                UserItemId = ids.unsqueeze(1),
                RelevantItems = ones(count),
                IdealDcg = full(count, 3f),
            };
        }
    }
}
