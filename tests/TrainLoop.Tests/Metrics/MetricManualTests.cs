using TrainLoop.Scores;
using TrainLoop.Testing;

namespace TrainLoop.Tests;

/// <summary>The examples of docs/metrics.md.</summary>
public sealed class MetricManualTests
{
    [Fact]
    public void One_metric_serves_a_loop_and_arrays()
    {
        TrainLoop<SupervisedBatch> loop = Tiny.Loop();
        loop.Validation!.Metrics["auroc"] = Metric.Auroc();
        double area = Metric.Auroc().Compute([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8]); // 0.75

        Assert.Equal(0.75, area);
        Assert.InRange(loop.Run().Validation["auroc"], 0.9, 1);
    }

    [Fact]
    public void Metrics_of_your_own()
    {
        ResultMetric worst = Metric.OfArrays("worst", (truth, predictions) =>
            truth.Column(0).Zip(predictions.Column(0), (wanted, given) => Math.Abs(wanted - given)).Max(), higherIsBetter: false);
        ResultMetric cleanRecall = Metric.OfRanking("clean_recall", curve =>
            curve.Points.LastOrDefault(point => point.FalsePositives == 0).TruePositives / (double)curve.Positives);

        Close([0.65, 0.5], (worst + cleanRecall).Evaluate([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8]).Values);
    }

    [Fact]
    public void Packages_and_presets()
    {
        using var folder = new TempFolder();
        (TrainLoop<SupervisedBatch> loop, string root) = (Tiny.Loop(), folder.Root);
        ResultPackage package = Metric.Precision() + Metric.Recall() + Metric.F1();
        ScoreSet scores = package.Evaluate([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8]); // Precision: 1, Recall: 0.5, F1_score: 0.666667

        loop.Callbacks.Add(new EvaluatePackage(package)); // records val/Precision, val/Recall and val/F1_score
        loop.Callbacks.Add(new DerivedMetric("gap", ["val/loss", "train/loss"], losses => losses[0] - losses[1]));

        loop.WithCheckpoints(new Experiment(root, "flowers", "baseline"), keepLast: 1, keepBest: 2)
            .WithFinalSave(validation: new ClassificationPackage(), withPredictions: true)
            .Run();

        Assert.Equal("Precision: 1, Recall: 0.5, F1_score: 0.666667", $"{scores}");
        Assert.Equal([4, 4], [loop.History["val/F1_score"].Count, loop.History["gap"].Count]);
        Assert.Equal(3, folder.Files().Count(file => file.Contains("/checkpoints/", StringComparison.Ordinal)));
    }
}
