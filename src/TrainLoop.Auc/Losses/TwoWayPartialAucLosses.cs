namespace TrainLoop.Auc;

/// <summary>For AUROC at low false-positive and high true-positive rates, by soft weights on both classes. Train it with <see cref="Sotas"/>.</summary>
public sealed class TwoWayPartialAucKlLoss : PairwiseLoss
{
    private readonly Estimates _logU = new("log_u", double.NegativeInfinity), _logW = new("log_w", double.NegativeInfinity);

    /// <summary>The weight of the new value in the moving average for each positive.</summary>
    public double Gamma0 { get; init => field = Ranges.Share(value, nameof(Gamma0)); } = 0.9;

    /// <summary>The weight of the new value in the moving average over all positives.</summary>
    public double Gamma1 { get; init => field = Ranges.Share(value, nameof(Gamma1)); } = 0.9;

    /// <summary>The temperature over negatives: the smaller, the more the hardest ones count.</summary>
    public double Lambda { get; init => field = Require.AboveZero(value, nameof(Lambda)); } = 1;

    /// <summary>The temperature over positives.</summary>
    public double Tau { get; init => field = Require.AboveZero(value, nameof(Tau)); } = 1;

    /// <summary>Restores a fault of LibAUC 2.0.1: all labels share the average over positives.</summary>
    public bool LibAucCompatible { get; init; }

    private protected override Estimates[] State => [_logU, _logW];

    private protected override Tensor OfLabel(LabelColumn column)
    {
        Tensor costs = Costs(column, column.Negatives()), exponents = costs.detach().DividedBy(Lambda);
        double power = Lambda / Tau;
        double[] logU = _logU.AverageLogs(column.Label, column.PositiveIds, Gamma0, RowLogMeanExps(exponents));
        double logMean = Estimates.LogSumExp(Array.ConvertAll(logU, log => power * log)) - Math.Log(logU.Length);
        double logW = _logW.AverageLogs(LibAucCompatible ? 0 : column.Label, [0], Gamma1, [logMean])[0];
        return exponents.Plus(logU.Select(log => ((power - 1) * log) - logW).AsColumn(costs)).exp().mul(costs).mean();
    }
}

/// <summary>For AUROC over the hardest shares of both classes. Its margin is 0.5 unless set. Train it with <see cref="Staco"/>.</summary>
public sealed class TwoWayPartialAucCvarLoss : PairwiseLoss
{
    private readonly Estimates _u = new("u"), _q = new("q", 1), _r = new("r"), _z = new("z");

    /// <summary>A loss with the default options.</summary>
    public TwoWayPartialAucCvarLoss() => Margin = 0.5;

    /// <summary>The learning rate of each positive's weight.</summary>
    public double Alpha { get; init => field = Require.NotNegative(value, nameof(Alpha)); } = 0.1;

    /// <summary>The learning rate of each positive's threshold for a hard pair.</summary>
    public double Beta0 { get; init => field = Require.NotNegative(value, nameof(Beta0)); } = 0.1;

    /// <summary>The learning rate of the threshold for a hard positive.</summary>
    public double Beta1 { get; init => field = Require.NotNegative(value, nameof(Beta1)); } = 0.1;

    /// <summary>The share of positives that count.</summary>
    public double Theta0 { get; init => field = Ranges.Share(value, nameof(Theta0)); } = 0.5;

    /// <summary>The share of negatives that count.</summary>
    public double Theta1 { get; init => field = Ranges.Share(value, nameof(Theta1)); } = 0.5;

    // z is written before it is read, so it need not be saved.
    private protected override Estimates[] State => [_u, _q, _r];

    private protected override Tensor OfLabel(LabelColumn column)
    {
        (int label, long[] ids) = (column.Label, column.PositiveIds);
        (double[] u, double r) = (_u.Read(label, ids), _r[label]);
        Tensor costs = Costs(column, column.Negatives()), excess = costs.detach().Minus(u.AsColumn(costs)), hard = excess.Above(0).to(costs.dtype);
        (double[] meanExcess, double[] hardShares) = (RowMeans(excess.relu()), RowMeans(hard));

        double[] z = _z.Update(label, ids, (_, row) => u[row] + (meanExcess[row] / Theta1));
        double[] q = _q.Update(label, ids, (old, row) => Math.Clamp(old + (Alpha * (z[row] - r) / Theta0), 0, 1));
        _u.Update(label, ids, (old, row) => old - (Beta0 * q[row] / Theta0 * (1 - (hardShares[row] / Theta1))));
        _r[label] = r - (Beta1 * (1 - (q.Average() / Theta0)));
        return hard.mul(q.AsColumn(costs)).mul(costs).mean().DividedBy(Theta0 * Theta1);
    }
}
