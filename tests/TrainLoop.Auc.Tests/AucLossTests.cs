namespace TrainLoop.Auc.Tests;

public sealed class AucLossTests
{
    private static readonly long[] Rows = [0, 1, 2, 3];

    private static Tensor Labels => Floats(0, 0, 1, 1);

    [Theory]
    [InlineData(new[] { 0.1, 0.4, 0.35, 0.8 }, 0.5, 0.2, 0.5, 0.50625)]
    [InlineData(new[] { 0.0, 0, 1, 1 }, 1, 0, 0, 0)]
    public void The_margin_loss_divides_by_the_class_sizes(double[] scores, double a, double b, double alpha, double expected)
    {
        var loss = new AucMarginLoss { Version = AucMarginVersion.V2, ApplySigmoid = false };
        using (no_grad())
            _ = (loss.A.fill_(a), loss.B.fill_(b), loss.Alpha.fill_(alpha));
        Assert.Equal(expected, loss.Compute(tensor(scores), Labels, Rows).item<double>(), 12);
    }

    [Fact]
    public void A_given_share_of_positives_replaces_the_batchs()
    {
        // With a = b = α = 0: (0.9 · (0.25 + 1) + 0.1 · 0.04) / 4.
        var loss = new AucMarginLoss { PositiveShare = [0.1], ApplySigmoid = false };
        Assert.Equal(0.28225, loss.Compute(Floats(0.2f, 0, 0.5f, 1), Labels, Rows).item<float>(), 1e-6);
        Refused(() => new AucMarginLoss { PositiveShare = [0.1, 0.2] }.Compute(Labels, Labels, Rows), "PositiveShare has 2");
    }

    [Fact]
    public void Only_the_compositional_optimizer_is_compatible_by_default() =>
        Assert.Equal([false, false, true],
            new[] { new AucMarginLoss().LibAucCompatible, new TwoWayPartialAucKlLoss().LibAucCompatible, new Pdsca(null).LibAucCompatible });

    [Theory]
    [InlineData(AucMarginVersion.V1, 0)]
    [InlineData(AucMarginVersion.V2, 0.25)]
    public void The_margin_loss_warns_of_a_batch_without_positives(AucMarginVersion version, double expected) => Assert.Contains(
        "without a positive",
        StandardErrorOf(() => Assert.Equal(expected, new AucMarginLoss { Version = version }.Compute(zeros(4), zeros(4), Rows).item<float>())),
        StringComparison.Ordinal);

    [Theory]
    [InlineData("precision")]
    [InlineData("cvar")]
    [InlineData("dro")]
    [InlineData("two-way-kl")]
    [InlineData("two-way-cvar")]
    public void A_pairwise_loss_refuses_a_missing_class_and_keeps_its_state(string method)
    {
        Refused(() => Rare.Method(method).Loss.Compute(zeros(4), zeros(4), Rows), "without a positive", "DualSampler");
        if (method != "precision")
            Refused(() => Rare.Method(method).Loss.Compute(zeros(4), ones(4), Rows), "without a negative");

        (AucLoss refused, AucLoss fresh) = (Rare.Method(method, labels: 2).Loss, Rare.Method(method, labels: 2).Loss);
        (Tensor outputs, Tensor both) = (arange(8f).reshape(4, 2) / 4, stack([Labels, Labels], 1));
        Refused(() => refused.Compute(outputs, stack([Labels, zeros(4)], 1), Rows), "label 1", "TriSampler");
        Assert.Equal(fresh.Compute(outputs, both, Rows).Numbers(), refused.Compute(outputs, both, Rows).Numbers());
    }

    [Fact]
    public void A_small_temperature_does_not_overflow()
    {
        // All weight is on the hardest pair, which costs (1 + 0.9)²; the averages start at 0, so each weights it by 1 / 0.9.
        (Tensor scores, Tensor labels) = (Floats(0.9f, 0.5f, 0), Floats(0, 0, 1));
        Assert.Equal(3.61 / 0.9, new PartialAucDroLoss { Lambda = 0.002, ApplySigmoid = false }.Compute(scores, labels, [0, 1, 2]).item<float>(), 0.01);
        Assert.Equal(3.61 / 0.81, new TwoWayPartialAucKlLoss { Lambda = 0.002, ApplySigmoid = false }.Compute(scores, labels, [0, 1, 2]).item<float>(), 0.01);
    }

    [Fact]
    public void Scores_that_are_NaN_give_NaN_and_leave_the_estimates_usable()
    {
        var loss = new AveragePrecisionLoss();
        Assert.True(float.IsNaN(loss.Compute(Floats(float.NaN, 0, 1, 2), Labels, Rows).item<float>()));
        Assert.True(float.IsFinite(loss.Compute(Floats(0, 0, 1, 2), Labels, Rows).item<float>()));
        Assert.True(float.IsNaN(new ScoreCrossEntropyLoss().Compute(Scored(Floats(float.NaN, 0, 1, 2), Labels)).item<float>()));
    }

    [Fact]
    public void Cross_entropy_of_scores_floors_its_logarithms_and_refuses_logits()
    {
        var loss = new ScoreCrossEntropyLoss { ApplySigmoid = false };
        Assert.Equal(50, loss.Compute(Scored(Floats(0, 1), Floats(1, 1))).item<float>());
        Refused(() => loss.Compute(Scored(Floats(0, 3), Floats(1, 1))), "score 3");
    }

    [Fact]
    public void Columns_vectors_whole_number_labels_and_short_floats_are_all_taken()
    {
        Tensor outputs = Floats(0.5f, -1, 2, 0);
        double[] expected = new PartialAucCvarLoss().Compute(outputs, Labels, Rows).Numbers();
        Assert.Equal(expected, new PartialAucCvarLoss().Compute(outputs.unsqueeze(1), Longs(0, 0, 1, 1), Rows).Numbers());
        Assert.Equal(expected, new PartialAucCvarLoss().Compute(outputs.to(ScalarType.BFloat16), Labels.unsqueeze(1).gt(0), Rows).Numbers());
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Refused(() => _ = new AveragePrecisionLoss { Gamma = 0 }, "Gamma is 0");
        Refused(() => _ = new CompositionalAucLoss { K = 0 }, "K is 0");
        Refused(() => new AucMarginLoss().Compute(zeros(4, 2), zeros(4, 2), Rows), "[4, 2]", "LabelCount");
        Refused(() => new AucMarginLoss().Compute(zeros(4), Floats(0, -1, 1, 1), Rows), "target -1 in row 1");
        Refused(() => new AucMarginLoss().Compute(zeros(4), Labels, Rows, [1]), "label 1");
        Refused(() => new PartialAucDroLoss().Compute(zeros(4), Labels, [0, 1, 2, -3]), "index -3");
        Refused(() => new NdcgLoss(9).Compute(Query(zeros(1, 3), idealDcg: 0)), "IdealDcg");
        Refused(() => new NdcgLoss(9).Compute(Query(zeros(2, 3), idealDcg: 1)), "[2, 3]", "[1, 1]");

        using var state = new StateBag();
        new PartialAucDroLoss().SaveState(state);
        Refused(() => new PartialAucCvarLoss().LoadState(state), "PartialAucDroLoss", "PartialAucCvarLoss");
    }

    [Fact]
    public void The_ranking_loss_carries_on_from_its_saved_state()
    {
        (NdcgLoss first, NdcgLoss second) = (new(9) { TopK = 2, Tau1 = 0.5 }, new(9) { TopK = 2, Tau1 = 0.5 });
        RankingBatch batch = Query(Floats(0.3f, 0.6f, 0.1f).unsqueeze(0), idealDcg: 1);
        double[] fresh = first.Compute(batch).Numbers();
        using var state = new StateBag();
        first.SaveState(state);
        second.LoadState(state);
        double[] next = first.Compute(batch).Numbers();
        Assert.NotEqual(fresh, next);
        Assert.Equal(next, second.Compute(batch).Numbers());
    }

    private static RankingBatch Query(Tensor scores, float idealDcg) =>
        new(scores, ones(1, 1)) { Output = scores, UserId = Longs(0), UserItemId = Longs(0), RelevantItems = Longs(1), IdealDcg = Floats(idealDcg) };
}
