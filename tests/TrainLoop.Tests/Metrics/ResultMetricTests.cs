using TrainLoop.Scores;
using TrainLoop.Testing;

namespace TrainLoop.Tests;

public sealed class ResultMetricTests
{
    private static readonly int[] Truth = [0, 0, 1, 1];
    private static readonly double[] Probabilities = [0.1, 0.4, 0.35, 0.8];

    [Fact]
    public void The_binary_worked_values()
    {
        ResultMetric[] metrics = [Metric.Accuracy(0.5), Metric.Precision(), Metric.Recall(), Metric.F1(), Metric.Auroc(), Metric.PrecisionRecallAuc()];
        double[] scores = [.. Probabilities];

        Close([0.75, 1, 0.5, 0.666667, 0.75, 0.791667], metrics.Select(metric => metric.Compute(Truth, scores)));
        Assert.Equal(0.75, Metric.Accuracy().Compute(Truth, scores));
        Assert.Equal(Probabilities, scores);
    }

    [Fact]
    public void The_other_worked_values()
    {
        ResultMetric[] macro = [Metric.Precision(Average.Macro, threshold: null), Metric.Recall(Average.Macro, threshold: null), Metric.F1(threshold: null)];
        Close([0.444444, 0.5, 0.388889], macro.Select(metric => metric.Compute([0, 0, 1, 2], [0, 1, 1, 1])));
        Close([1.666667, 1], [Metric.MeanSquaredError().Compute([1, 2, 3], [1, 3, 5]), Metric.MeanAbsoluteError().Compute([1, 2, 3], [1, 3, 5])]);
        Close([4.481689, Math.Exp(1.75)], [ArrayMetrics.Perplexity([1, 2]), ArrayMetrics.Perplexity([1, 2], [1, 3])]);
        Assert.Equal(0, Metric.Precision().Compute([1, 0], [0.1, 0.2]));
        Assert.Equal(0.5, Metric.Accuracy().Compute(new double[,] { { 0, 1 }, { 0, 1 } }, new float[,] { { 2, 3 }, { 4, 4 } }));
    }

    [Fact]
    public void A_score_on_the_threshold_is_positive_for_accuracy_and_F1_alike() =>
        Assert.Equal([1, 1], new[] { Metric.Accuracy(0.3), Metric.F1(threshold: 0.3) }.Select(metric => metric.Compute([1, 0], [0.3, 0.29])));

    [Fact]
    public void In_a_loop_a_single_column_is_a_logit()
    {
        SupervisedBatch batch = Scored(Floats(-1, 0, 0.2f, 2).unsqueeze(1), Longs(0, 0, 1, 1));
        Assert.Equal([1, 1, 0.5], new IMetric<SupervisedBatch>[] { Metric.Accuracy(), Metric.F1(), Metric.Recall(threshold: 0.6) }.Select(metric => Over(metric, batch)));
    }

    [Fact]
    public void Auroc_is_over_the_whole_set_and_undefined_for_one_class()
    {
        (SupervisedBatch negatives, SupervisedBatch positives) = (Scored(Floats(0.1f, 0.4f), Longs(0, 0)), Scored(Floats(0.35f, 0.8f), Longs(1, 1)));

        Assert.Empty(StandardErrorOf(() => Assert.Equal(0.75, Over(Metric.Auroc(), negatives, positives))));
        Assert.Contains("2 positives and 0 negatives", StandardErrorOf(() => Assert.Equal(double.NaN, Over(Metric.Auroc(), positives))));
        Assert.Contains("a score is NaN", StandardErrorOf(() => Assert.Equal(double.NaN, Metric.Auroc().Compute([0, 1], [0, double.NaN]))));
    }

    [Fact]
    public void Two_logits_rank_by_their_difference_and_a_column_of_one_class_is_left_out()
    {
        Assert.Equal(1, Over(Metric.Auroc(), Scored(tensor(new float[,] { { 90, 150 }, { -70, 0 } }), Longs(0, 1))));
        Assert.Equal(0.75, Metric.Auroc().Compute(new double[,] { { 0, 1 }, { 0, 1 }, { 1, 1 }, { 1, 1 } }, new double[,] { { 1, 0 }, { 4, 0 }, { 3, 0 }, { 8, 0 } }));
    }

    // The value is scikit-learn's roc_auc_score, one against the rest, of the softmax.
    [Fact]
    public void Logits_too_large_for_their_exponential_rank_by_their_softmax()
    {
        Tensor logits = tensor(new float[,] { { 2, 0, 0 }, { 0, 2, 1 }, { 1, 0, 2 }, { 0, 1, 0 }, { 1, 1, 0 }, { 0, 3, 1 } }) + Floats(1000, -1000, 0, 2000, -2000, 800).unsqueeze(1);
        Assert.Equal(2 / 3.0, Over(Metric.Auroc(), Scored(logits, Longs(0, 1, 2, 0, 1, 2))), 1e-12);
    }

    // The values are scikit-learn's f1_score with average="macro".
    [Fact]
    public void With_several_labels_every_column_counts_even_one_of_two_or_one_that_never_occurs()
    {
        ResultMetric f1 = Metric.F1(multiLabel: true);
        Assert.Equal(0.6, f1.Compute(new double[,] { { 1, 1 }, { 1, 0 }, { 0, 1 }, { 1, 0 } }, new double[,] { { 1, 1 }, { 1, 1 }, { 0, 0 }, { 0, 1 } }), 1e-12);
        Assert.Equal(5 / 9.0, f1.Compute(new double[,] { { 1, 0, 0 }, { 1, 1, 0 } }, new double[,] { { 1, 0, 0 }, { 0, 1, 0 } }), 1e-12);
    }

    [Fact]
    public void The_curve_has_a_point_for_each_distinct_score()
    {
        var curve = RankingCurve.Of([1, -1, 1, 0, 1], [0.5, 0.5, double.PositiveInfinity, -0.0, 0]);

        Assert.Equal([new(double.PositiveInfinity, 1, 0), new(0.5, 2, 1), new(0, 3, 2)], curve.Points);
        Assert.Equal(4 / 6.0, curve.RocArea());
    }

    [Fact]
    public void Pairs_beyond_32_bits_are_counted_exactly()
    {
        // Positive number k outranks k negatives, so of n² pairs n(n + 1)/2 are in order.
        double[] scores = [.. Enumerable.Range(0, 200_000).Select(row => (double)row)];
        Assert.Equal(100_001 / 200_000.0, Metric.Auroc().Compute(Array.ConvertAll(scores, score => score % 2), scores));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void Padded_sequences_count_their_real_tokens(int classAxis)
    {
        manual_seed(3);
        (Tensor scores, Tensor labels) = (randn(3, 4, 3), tensor(new long[,] { { 0, 1, 2, 9 }, { 2, 9, 9, 9 }, { 1, 1, 0, 2 } }));
        Tensor real = labels.ne(9).flatten();
        SupervisedBatch padded = Scored(classAxis == 1 ? scores.transpose(1, 2) : scores, labels), flat = Scored(scores.flatten(0, 1)[real], labels.flatten()[real]);

        Assert.Equal(Over(Metric.F1(), flat), Over(Metric.F1(ignoreIndex: 9, classAxis: classAxis), padded));
        Assert.Equal(Over(Metric.Auroc(), flat), Over(Metric.Auroc(ignoreIndex: 9, classAxis: classAxis), padded));
        Assert.Equal(nn.functional.cross_entropy(flat.Output, flat.Target).exp().item<float>(), Over(Metric.Perplexity(9, classAxis), padded), 1e-5);
        Assert.Equal(double.NaN, Over(Metric.Auroc(ignoreIndex: 9, classAxis: classAxis), Scored(padded.Output, full_like(labels, 9))));
        Assert.Equal(double.NaN, Over(Metric.F1(ignoreIndex: 9, classAxis: classAxis), Scored(padded.Output, full_like(labels, 9))));
    }

    [Fact]
    public void Wrong_arrays_are_refused_with_a_remedy()
    {
        Refused(() => Metric.F1().Compute([], []), "F1_score", "at least one");
        Refused(() => Metric.Auroc().Compute([0, 1], [0.5]), "2 samples", "for 1");
        Refused(() => Metric.Accuracy().Compute([0, 1], [-2, 3]), "-2", "AsLogits");
        Refused(() => Metric.F1().Compute([0, 2], [0, 1]), "label 2", "threshold: null");
        Refused(() => Metric.Auroc().Compute([0, 2], [0, 1]), "label 2");
        Refused(() => Metric.F1(threshold: null).Compute([0, 1], [0.5, 1]), "label 0.5");
        Refused(() => Metric.F1().Compute([3], new double[,] { { 1, 2, 3 } }), "label 3", "at most 2");
        Refused(() => Metric.F1().Compute(new double[,] { { 1, 1 } }, new double[,] { { 1, 0 } }), "multiLabel");
        Refused(() => Metric.F1().Compute(zeros(2, 5), zeros(2, 5, 3)), "classAxis");
        Refused(() => Metric.MeanSquaredError().Compute([1, 2], ones(2, 2)), "[2, 1]", "[2, 2]");
        Refused(() => Metric.F1(threshold: 2), "threshold is 2");
        Refused(() => RankingCurve.Of([0, 1], [0, double.NaN]), "position 1");
        Refused(() => ArrayMetrics.Perplexity([1, 2], [1]), "2 losses");
        Refused(() => _ = new NumberTable(new double[5], 2), "5 values");
    }

    [Fact]
    public void Any_loop_metric_or_loss_serves_arrays()
    {
        double[,] scores = { { 3, 2, 1 }, { 3, 2, 1 } };
        Assert.Equal(0.5, Metric.TopKAccuracy(2).Compute([1, 2], scores));
        Assert.Equal(5 / 3.0, Loss.MeanSquaredError().Compute([1, 2, 3], [1, 3, 5]), 1e-12);
        Assert.Equal(1, Metric.Of<SupervisedBatch>(batch => tensor(batch.Output.dtype == ScalarType.Float32 ? 1 : 0), true).Compute([0], Floats(1)));
        Assert.Equal(2, Metric.Perplexity().Compute([0], new double[,] { { 4, 4 } }), 1e-12);
    }

    [Fact]
    public void A_confusion_matrix_has_the_truth_in_its_rows() => Assert.Equal("2 0\n1 1", $"{ConfusionMatrix.Of(Truth, Probabilities)}");

    [Fact]
    public void The_learning_rate_is_that_of_the_latest_batch()
    {
        using TopLevelModule<SupervisedBatch> model = OneNumber(Optim.Sgd(0.1), Schedule.Cosine());
        var loop = new TrainLoop<SupervisedBatch>(Counting(2), model) { Epochs = 2, BatchSize = 1, Losses = Mse, Metrics = { ["lr"] = Metric.LearningRate(model) } };

        Close([0.0853553, 0.0146447], loop.Run().History["train/lr"]);
        Refused(() => Over(Metric.LearningRate(model, group: 1), Batch(1)), "group 1");
    }

    [Fact]
    public void Every_metric_keeps_the_contract()
    {
        manual_seed(5);
        (Tensor scores, Tensor labels) = (randn(13, 3), arange(13).remainder(3));
        IMetric<SupervisedBatch>[] metrics = [Metric.Accuracy(), Metric.F1(), Metric.Auroc(), Metric.PrecisionRecallAuc(Average.Micro), Metric.Perplexity()];
        StandardErrorOf(() => Assert.All(metrics, metric => new MetricChecks(() => metric, scores, labels).All()));
        new MetricChecks(Metric.MeanAbsoluteError, scores, randn(13, 3)).All();
    }

    [Fact]
    public void A_resume_in_mid_epoch_and_several_ranks_give_the_whole_sets_value()
    {
        static TrainLoop<SupervisedBatch> Loop(CheckpointOptions? checkpoints)
        {
            TrainLoop<SupervisedBatch> loop = Tiny.Loop(checkpoints);
            (loop.Metrics["auroc"], loop.Metrics["f1"]) = (Metric.Auroc(), Metric.F1());
            return loop;
        }

        new CallbackChecks<SupervisedBatch>(_ => new EventRecorder(), setup => Loop(setup.Checkpoints)).SurvivesResume();
        Assert.Equal([0.75, 0.75, 0.75], DataParallel.Run(3, world =>
        {
            using var model = TopLevelModule.Supervised(nn.Identity());
            model.To("cpu", world);
            var loop = new EvalLoop<SupervisedBatch>(new SupervisedDataset(tensor(Probabilities), tensor(Truth)), model) { BatchSize = 2, Metrics = { ["auroc"] = Metric.Auroc() } };
            return loop.Run()["auroc"];
        }));
    }

    private static double Over(IMetric<SupervisedBatch> metric, params SupervisedBatch[] batches)
    {
        IDatasetMetric<SupervisedBatch> total = metric.Start();
        Array.ForEach(batches, total.Update);
        return total.Compute();
    }
}
