using System.Text.Json;
using TrainLoop.Scores;
using TrainLoop.Testing;

namespace TrainLoop.Tests;

public sealed class PackageTests
{
    private static readonly int[] Truth = [0, 0, 1, 1];
    private static readonly double[] Probabilities = [0.1, 0.4, 0.35, 0.8];

    [Fact]
    public void The_ready_made_packages_keep_their_keys()
    {
        Assert.Equal("Accuracy: 0.75, ROC_AUC: 0.75, PrecisionRecall_AUC: 0.791667, F1_score: 0.666667", $"{new BinaryClassificationPackage().Evaluate(Truth, Probabilities)}");
        Assert.Equal("Accuracy: 0.5", $"{new ClassificationPackage().Evaluate([0, 0, 1, 2], [0, 1, 1, 1])}");
        Assert.Equal("Mean_squared_error: 1.66667, Mean_absolute_error: 1", $"{new RegressionPackage().Evaluate([1, 2, 3], [1, 3, 5])}");
    }

    [Fact]
    public void Metrics_add_up_to_an_ordered_set_without_repeats()
    {
        ResultPackage pair = Metric.Precision() + Metric.Recall();

        Assert.Equal(["F1_score", "Precision", "Recall", "ROC_AUC"], (Metric.F1() + pair + Metric.Auroc()).Evaluate(Truth, Probabilities).Keys);
        Assert.Equal(["Precision", "Recall"], pair.Evaluate(Truth, Probabilities).Keys);
        Refused(() => _ = Metric.F1() + Metric.F1(), "'F1_score'", "Named");
        Refused(() => (pair + Metric.Recall()).Evaluate(Truth, Probabilities), "'Recall'");
        Refused(() => _ = new ScoreSet(("a", 1)) + new ScoreSet(("a", 2)), "'a'");
        Refused(() => _ = new GeneralPackage(Array.Empty<ResultMetric>()), "at least one");
    }

    [Fact]
    public void Packages_group_when_added_and_stay_flat_when_merged()
    {
        var labels = new ClassificationPackage();
        ResultPackage sum = labels + new RegressionPackage() + (labels + new ScoreSet(("known", 7)));

        Assert.Equal(
            ["Classification/Accuracy", "Regression/Mean_squared_error", "Regression/Mean_absolute_error", "Classification_2/Accuracy", "known"], sum.Evaluate(Truth, Truth).Keys);
        Assert.Equal(["Accuracy", "mse"], labels.Merge(Loss.MeanSquaredError().Named("mse")).Evaluate(Truth, Truth).Keys);
        Refused(() => labels.Merge(labels).Evaluate(Truth, Truth), "'Accuracy'");
        Refused(() => sum.Evaluate(Truth, [1]), "4 samples");
    }

    [Fact]
    public void A_package_of_your_own_gets_settings_and_the_loss()
    {
        ScoreSet scores = new Report().Evaluate(Truth, Probabilities, new Dictionary<string, object?> { ["width"] = 3 }, new Dictionary<string, object?> { ["loss"] = 2f });

        Assert.Equal("twice: 4, width: 3", $"{scores}");
        Refused(() => new Report().Evaluate(Truth, Probabilities), "'loss'");
    }

    [Fact]
    public void EvaluatePackage_records_its_epochs_and_the_end()
    {
        TrainLoop<SupervisedBatch> loop = Tiny.Loop();
        loop.Validation!.Metrics["auroc"] = Metric.Auroc();
        loop.Callbacks.Add(new EvaluatePackage(Metric.Auroc()) { Every = Every.Epochs(2), Splits = [Split.Validation, Split.Train] });
        loop.Callbacks.Add(new EvaluatePackage(Metric.F1()) { Every = Every.Steps(5) });
        History history = loop.Run().History;

        Assert.Equal([history["val/auroc"][1], history["val/auroc"][3]], history["val/ROC_AUC"]);
        Assert.Equal([1, 3], history.EntriesOf("train/ROC_AUC").Select(entry => entry.Epoch));
        Assert.Equal([5, 10], history.EntriesOf("val/F1_score").Select(entry => entry.Step));
        Assert.Equal([history.Latest("val/auroc")], history["final/val/ROC_AUC"]);
    }

    [Fact]
    public void EvaluatePackage_refuses_what_cannot_work()
    {
        Refused(() => _ = new EvaluatePackage(Metric.F1()) { Splits = [] }, "no split");
        Refused(() => new ScriptedRun().Run(new EvaluatePackage(Metric.F1())), "Validation split");
        Refused(() => new ScriptedRun().WithLoss("val/e", 1).Run(new EvaluatePackage(Metric.MeanSquaredError().Named("e"))), "'val/e'", "another name");
    }

    [Fact]
    public void A_result_that_is_recorded_now_and_then_can_be_followed_and_printed()
    {
        static TrainResult Following(string name, TextWriter output) => new ScriptedRun { Epochs = 7 }.WithLoss("val/loss", 1).Run(
            new EvaluatePackage(Metric.MeanAbsoluteError().Named("w")) { Every = Every.Epochs(2) },
            new EarlyStopping(name) { HigherIsBetter = false },
            new LogMetrics(output) { Names = ["val/w"] });
        using var printed = new StringWriter { NewLine = "|" };
        StandardErrorOf(() => Assert.Equal([2, 4], Following("val/w", printed).History["val/w"]));
        Assert.Equal("epoch 2  val/w 2.0000|epoch 4  val/w 4.0000|", printed.ToString());
        Assert.Contains("'val/v'", StandardErrorOf(() => Refused(() => Following("val/v", TextWriter.Null), "'val/v'", "'val/w'")));
    }

    [Fact]
    public void DerivedMetric_computes_and_renames()
    {
        History history = new ScriptedRun().WithLoss("train/loss", 3, 2, 1).WithLoss("val/loss", 4, 2, 5).Run(
            new DerivedMetric("gap", ["val/loss", "train/loss"], losses => losses[0] - losses[1]),
            DerivedMetric.Rename("gap", "overfit"),
            new DerivedMetric("best", all => all["val/loss"].Min()) { OnlyAtEnd = true }).History;

        Assert.Equal([1, 0, 4], history["overfit"]);
        Assert.Equal([2], history["best"]);
        Assert.Contains("'val/los'", StandardErrorOf(() => Refused(() => new ScriptedRun().Run(DerivedMetric.Rename("val/los", "x")), "'val/los'", "'train/loss'")));
    }

    [Fact]
    public void DerivedMetric_leaves_out_epochs_without_a_new_value()
    {
        var sparse = new EvaluatePackage(Metric.MeanAbsoluteError().Named("w")) { Every = Every.Epochs(2), Splits = [Split.Train] };
        StandardErrorOf(() => Assert.Equal([2, 4], new ScriptedRun { Epochs = 5 }.Run(DerivedMetric.Rename("train/w", "w"), sparse).History["w"]));
    }

    [Fact]
    public void The_callbacks_only_observe()
    {
        new CallbackChecks(() => new EvaluatePackage(Metric.F1() + Metric.Auroc()) { Splits = [Split.Train, Split.Validation] }).All(onlyObserves: true);
        new CallbackChecks(() => DerivedMetric.Rename("val/loss", "x")).All(onlyObserves: true);
    }

    [Fact]
    public void The_presets_share_one_folder_and_report_the_restored_weights()
    {
        using var folder = new TempFolder();
        var experiment = new Experiment(folder.Root, "p", "n") { Hyperparameters = { ["width"] = 8 } };
        Scripted.Loop([3, 1, 2], [new BestSaver(folder.PathOf("best"))])
            .WithCheckpoints(experiment, keepLast: 2, keepBest: 1)
            .WithFinalSave(validation: new Report(), test: new RegressionPackage(), withPredictions: true).Run();
        string Read(string name) => File.ReadAllText(Path.Combine(experiment.Folder!, name));

        Assert.Equal(
            [
                "checkpoints/epoch=1-step=2-val_loss=1.safetensors", "checkpoints/epoch_0001.safetensors", "checkpoints/epoch_0002.safetensors", "experiment.json", "history.json",
                "hyperparameters.json", "model.safetensors", "results.json", "results/test.json", "results/val.json", "results/val/notes.txt",
            ],
            folder.Files().Where(file => file.StartsWith("p/", StringComparison.Ordinal)).Select(file => file.Split('/', 3)[2]));
        Assert.Equal(File.ReadAllText(Repository.PathOf("tests/TrainLoop.Tests/Reference/results-format-1.json")).TrimEnd(), Read("results/test.json"));
        Assert.Equal(8, JsonElement.Parse(Read("results/val.json")).GetProperty("results").GetProperty("width").GetInt32());
        Assert.Equal("fine", Read("results/val/notes.txt"));
    }

    [Fact]
    public void The_presets_refuse_what_cannot_work_before_the_first_step()
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> loop = Tiny.Loop().WithFinalSave(new Experiment(folder.Root, "p", "n"), test: new ClassificationPackage());

        Refused(() => loop.Run(), "Test split");
        Assert.Equal(0, loop.Model.Progress.Step);
        Refused(() => Tiny.Loop().WithCheckpoints(), "Pass an Experiment");
        Refused(() => loop.WithCheckpoints(new Experiment(folder.Root, "p", "other")), "only one");
    }

    [Fact]
    public void A_packages_file_cannot_leave_its_folder()
    {
        using var folder = new TempFolder();
        var escaping = new ScoreSet { Files = new Dictionary<string, byte[]> { ["../../model.safetensors"] = [1] } };
        Refused(() => Tiny.Loop().WithFinalSave(new Experiment(folder.Root, "p", "n"), escaping).Run(), "'..'");
    }

    private sealed class Report : ResultPackage
    {
        public override bool NeedsLoss => true;

        protected override ScoreSet Compute(PackageInput input) =>
            new(("twice", 2 * input.Loss), ("width", (int)input.Hyperparameters["width"]!)) { Files = new Dictionary<string, byte[]> { ["notes.txt"] = [.. "fine"u8] } };
    }
}
