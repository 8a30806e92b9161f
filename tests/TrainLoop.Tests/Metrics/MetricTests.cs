using CsCheck;

namespace TrainLoop.Tests;

public sealed class MetricTests
{
    private static Tensor Logits => Floats(2, 0, 0, 0, 1, 1, 3, 1, 2).reshape(3, 3);

    [Fact]
    public void Means_are_weighted_by_samples()
    {
        Assert.Equal(2, Value(MeanTarget, Batch(1, 1, 1, 1), Batch(4, 4)));
        Assert.Equal(2, Value(Metric.Of<SupervisedBatch>(batch => batch.Target.mean(), true), Batch(1, 1), Batch(4)));
        Assert.Equal(double.NaN, Value(MeanTarget));
    }

    [Fact]
    public void Totals_are_independent_and_can_be_merged()
    {
        BatchMetric<SupervisedBatch> metric = MeanTarget;
        IDatasetMetric<SupervisedBatch> first = metric.Start(), second = metric.Start();
        first.Update(Batch(1, 1, 1));
        second.Update(Batch(4, 4));
        using var state = new StateBag();

        second.SaveState(state);
        first.Merge(state);

        Assert.Equal((2.2, 4), (first.Compute(), second.Compute()));
    }

    [Fact]
    public void Readings_that_were_put_off_give_the_same_mean_and_are_bounded()
    {
        var mean = new WeightedMean();
        long before = Tensor.TotalCount;
        for (int value = 1; value <= 1000; value++)
        {
            using Tensor scalar = tensor((float)value);
            mean.Add(new Reading(scalar, defer: true), items: 2);
        }

        Assert.True(Tensor.TotalCount - before <= Reading.MaxPending);
        Assert.Equal(500.5, mean.Value);
    }

    [Fact]
    public void Accuracy_takes_the_first_of_equal_scores()
    {
        Assert.Equal(2.0 / 3, Value(Metric.Accuracy(), Scored(Logits, Longs(0, 1, 2))));
        Assert.Equal(1.0 / 3, Value(Metric.Accuracy(), Scored(Logits, Longs(0, 2, 2))));
    }

    [Fact]
    public void Accuracy_agrees_with_argmax_on_ties_and_NaN_at_any_size() => Gen.Int[1, 2000].Holds(20, rows =>
    {
        manual_seed(rows);
        Tensor scores = randint(3, [rows, 4]).to(ScalarType.Float32).masked_fill(rand(rows, 4).lt(0.1), float.NaN), labels = randint(4, [rows]);
        Assert.Equal((double)scores.argmax(1).eq(labels).sum().item<long>() / rows, Value(Metric.Accuracy(), Scored(scores, labels)), 1e-12);
    });

    [Fact]
    public void Accuracy_reads_one_hot_targets_other_integer_types_and_single_logits()
    {
        Assert.Equal(2.0 / 3, Value(Metric.Accuracy(), Scored(Logits, eye(3))));
        Assert.Equal(2.0 / 3, Value(Metric.Accuracy(), Scored(Logits, tensor(new byte[] { 0, 1, 2 }).unsqueeze(1))));
        Assert.Equal(2.0 / 3, Value(Metric.Accuracy(), Scored(Floats(-1, 0, 2).unsqueeze(1), Floats(0, 1, 1))));
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(2, 2)]
    [InlineData(5, 3)]
    public void TopK_counts_a_label_among_the_highest(int k, int hits) =>
        Assert.Equal(hits / 3.0, Value(Metric.TopKAccuracy(k), Scored(Logits, Longs(2, 2, 2))));

    [Fact]
    public void BinaryAccuracy_has_two_thresholds()
    {
        SupervisedBatch batch = Scored(Floats(-1, 0, 2).unsqueeze(1), Floats(0, 1, 1));
        Assert.Equal(2.0 / 3, Value(Metric.BinaryAccuracy(), batch));
        Assert.Equal(1, Value(Metric.BinaryAccuracy(outputThreshold: -0.5), batch));
        Assert.Equal(2.0 / 3, Value(Metric.BinaryAccuracy(outputThreshold: 1, targetThreshold: 2), batch));
    }

    [Fact]
    public void Padding_counts_for_nothing_on_any_class_axis()
    {
        SupervisedBatch sequence = Scored(Logits.unsqueeze(0), Longs(0, -100, 2).unsqueeze(0));
        Assert.Equal(0.5, Value(Metric.Accuracy(classAxis: -1), sequence));
        double expected = (Math.Log(Math.Exp(2) + 2) - 2 + Math.Log(Math.Exp(3) + Math.E + Math.Exp(2)) - 2) / 2;
        Assert.Equal(expected, Value(Loss.CrossEntropy(classAxis: -1), sequence), 1e-6);
        Assert.Equal(2, Loss.CrossEntropy().ItemCount(sequence));
        Assert.Equal(2, nn.CrossEntropyLoss(ignore_index: -100).AsLoss().ItemCount(sequence));
    }

    [Fact]
    public void CrossEntropy_takes_labels_smoothing_and_probabilities()
    {
        Tensor logits = Floats(2, 0, 0).unsqueeze(0);
        Assert.Equal(0.2395, Value(Loss.CrossEntropy(), Scored(logits, Longs(0))), 1e-4);
        Assert.Equal(0.3729, Value(Loss.CrossEntropy(labelSmoothing: 0.1), Scored(logits, Longs(0))), 1e-4);
        Assert.Equal(0.8395, Value(Loss.CrossEntropy(), Scored(logits, Floats(0.7f, 0.3f, 0).unsqueeze(0))), 1e-4);
    }

    [Fact]
    public void Elementwise_losses_average_all_elements()
    {
        SupervisedBatch batch = Scored(Floats(1, 2, 3), Longs(1, 3, 5));
        Assert.Equal(5.0 / 3, Value(Loss.MeanSquaredError(), batch), 1e-6);
        Assert.Equal(1, Value(Loss.MeanAbsoluteError(), batch), 1e-6);
        Assert.Equal((Math.Log(2) + Math.Log(1 + Math.E)) / 2, Value(Loss.BinaryCrossEntropy(), Scored(Floats(0, 1).unsqueeze(1), Longs(1, 0))), 1e-6);
    }

    [Fact]
    public void A_column_against_a_row_is_aligned_never_broadcast()
    {
        Func<Tensor, Tensor, Tensor> squared = (output, target) => (output - target).square();
        IMetric<SupervisedBatch>[] metrics = [Loss.MeanSquaredError(), Loss.MeanAbsoluteError(), nn.MSELoss().AsLoss(), nn.L1Loss().AsMetric(false), squared.AsLoss(), squared.AsMetric(false)];
        Assert.All(metrics, metric =>
        {
            Assert.Equal(0, Value(metric, Scored(Floats(1, 2, 3).unsqueeze(1), Floats(1, 2, 3))));
            Assert.Equal(0, Value(metric, Scored(Floats(1, 2, 3), Floats(1, 2, 3).unsqueeze(1))));
        });
        Refused(() => Value(Loss.MeanSquaredError(), Scored(Logits, Floats(1, 2, 3))), "[3, 3]", "[3]");
    }

    [Fact]
    public void Adapters_pick_their_tensors_and_keep_the_direction()
    {
        var batch = new SupervisedBatch(Floats(1, 2), Floats(2, 5));
        Assert.Equal(2, Value(nn.L1Loss().AsLoss<SupervisedBatch>(each => each.Input, each => each.Target), batch));
        Assert.Equal(-3.5, Value(MeanTarget.AsLoss(), batch));
        Assert.False(MeanTarget.AsLoss().HigherIsBetter);
        Refused(() => nn.MSELoss(nn.Reduction.Sum).AsLoss(), "Reduction.Mean");
    }

    [Fact]
    public void Values_that_do_not_match_the_item_count_are_refused() =>
        Refused(() => Value(Metric.Of<SupervisedBatch>(batch => batch.Target, true, itemCount: _ => 2), Batch(1, 2, 0)), "[3]", "2 items", "ItemCount");

    private static double Value(IMetric<SupervisedBatch> metric, params SupervisedBatch[] batches)
    {
        IDatasetMetric<SupervisedBatch> total = metric.Start();
        Array.ForEach(batches, total.Update);
        return total.Compute();
    }
}
