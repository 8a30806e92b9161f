namespace TrainLoop.Auc;

/// <summary>For AUROC up to a false-positive rate: each positive meets only its hardest negatives. Train it with <see cref="Sopa"/>.</summary>
public sealed class PartialAucCvarLoss : PairwiseLoss
{
    private readonly Estimates _u = new("u");

    /// <summary>The largest false-positive rate that counts.</summary>
    public double Beta { get; init => field = Ranges.Share(value, nameof(Beta)); } = 0.2;

    /// <summary>The learning rate of each positive's threshold for a hard pair.</summary>
    public double Eta { get; init => field = Require.NotNegative(value, nameof(Eta)); } = 0.1;

    private protected override Estimates[] State => [_u];

    private protected override Tensor OfLabel(LabelColumn column)
    {
        Tensor costs = Costs(column, column.Negatives());
        Tensor hard = costs.gt(_u.Read(column.Label, column.PositiveIds).AsColumn(costs)).to(costs.dtype);
        double[] hardShares = RowMeans(hard);
        _u.Update(column.Label, column.PositiveIds, (u, row) => u - (Eta * (1 - (hardShares[row] / Beta))));
        return hard.mul(costs).mean().DividedBy(Beta);
    }
}

/// <summary>For AUROC at low false-positive rates: pairs are weighted by the exponential of their cost. Train it with <see cref="Sopas"/>.</summary>
public sealed class PartialAucDroLoss : PairwiseLoss
{
    private readonly Estimates _logU = new("log_u", double.NegativeInfinity);

    /// <summary>The weight of the new value in the moving average.</summary>
    public double Gamma { get; init => field = Ranges.Share(value, nameof(Gamma)); } = 0.9;

    /// <summary>The temperature over negatives: the smaller, the more the hardest ones count.</summary>
    public double Lambda { get; init => field = Require.AboveZero(value, nameof(Lambda)); } = 1;

    private protected override Estimates[] State => [_logU];

    private protected override Tensor OfLabel(LabelColumn column)
    {
        Tensor costs = Costs(column, column.Negatives()), exponents = costs.detach().DividedBy(Lambda);
        double[] logU = _logU.AverageLogs(column.Label, column.PositiveIds, Gamma, RowLogMeanExps(exponents));
        return exponents.Minus(logU.AsColumn(costs)).exp().mul(costs).mean();
    }
}
