namespace TrainLoop.Auc.Tests;

public sealed class AucMetricTests
{
    private static readonly double[] Labels = [0, 0, 1, 1], Scores = [0.1, 0.4, 0.35, 0.8];

    // From scikit-learn's ndcg_score, given the gains.
    [Theory]
    [InlineData(null, 0.4270150799720707)]
    [InlineData(3, 0.2943349740396321)]
    [InlineData(1, 0.18095238095238095)]
    public void Ndcg_shares_the_places_of_equal_scores(int? topK, double expected)
    {
        double[,] ratings = { { 3, 1 }, { 2, 2 }, { 0, 0 } }, scores = { { 0.2, 0.9, 0.5, 0.2, -1 }, { 1, 1, 1, 1, 1 }, { 5, 4, 3, 2, 1 } };
        Assert.Equal(expected, AucMetric.Ndcg(topK).Compute(ratings, scores), 1e-12);
        scores[0, 0] = double.NaN;
        Assert.Equal(double.NaN, AucMetric.Ndcg(topK).Compute(ratings, scores));
        Refused(() => AucMetric.Ndcg(topK).Compute(new double[1, 3], new double[1, 2]), "2 scores and 3 ratings");
    }

    [Fact]
    public void Two_way_partial_auroc_may_keep_a_whole_class()
    {
        // The lower positive, 0.35, beats one of the two negatives.
        Assert.Equal(0.5, AucMetric.PartialAuroc(minTpr: 0.5).Compute(Labels, Scores));
        Assert.Equal(0.75, AucMetric.PartialAuroc(minTpr: 0.01).Compute(Labels, Scores));
    }

    [Fact]
    public void A_missing_class_is_reported()
    {
        Assert.Contains("without positives", StandardErrorOf(() => Assert.Equal(0, AucMetric.Auprc().Compute(new double[4], Scores))), StringComparison.Ordinal);
        Assert.Contains("undefined", StandardErrorOf(() => Assert.Equal(double.NaN, AucMetric.PartialAuroc(0.3, 0.7).Compute(new double[4], Scores))),
            StringComparison.Ordinal);
        Refused(() => AucMetric.PartialAuroc(maxFpr: 0), "maxFpr is 0");
    }

    [Fact]
    public void In_a_loop_they_read_logits_whatever_the_batches()
    {
        // A logit of 0 is a score of 0.5, which counts as positive.
        using var model = TopLevelModule.Supervised(nn.Identity());
        var loop = new EvalLoop<SupervisedBatch>(new SupervisedDataset(Floats(-2, -0.4f, -0.6f, 0), tensor(Labels)), model)
        {
            BatchSize = 1,
            Metrics = { ["auprc"] = AucMetric.Auprc(), ["partial"] = AucMetric.PartialAuroc(0.5), ["acc"] = AucMetric.Accuracy() },
        };
        Close([5.0 / 6, 2.0 / 3, 0.75], loop.Run().Values, 1e-12);
    }
}
