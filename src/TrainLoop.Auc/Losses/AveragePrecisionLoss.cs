namespace TrainLoop.Auc;

/// <summary>
/// For AUPRC; train it with <see cref="Soap"/>. Its value only carries the gradient: it may be 0 or negative, and does not
/// show progress.
/// </summary>
public sealed class AveragePrecisionLoss : PairwiseLoss
{
    private readonly Estimates _u = new("u"), _v = new("v");

    /// <summary>The weight of the new value in the moving averages.</summary>
    public double Gamma { get; init => field = Ranges.Share(value, nameof(Gamma)); } = 0.9;

    /// <summary>If set, rows that the batch's positives rank beyond about this place count less.</summary>
    public int? TopK { get; init => field = value is { } place ? (int)Require.NotNegative(place, nameof(TopK)) : null; }

    private protected override Estimates[] State => [_u, _v];

    private protected override bool NeedsNegatives => false;

    private protected override Tensor OfLabel(LabelColumn column)
    {
        Tensor costs = Costs(column, column.Scores), constant = costs.detach();
        Tensor u = _u.Average(column.Label, column.PositiveIds, Gamma, RowMeans(constant)).AsColumn(costs);
        Tensor v = _v.Average(column.Label, column.PositiveIds, Gamma, RowMeans(constant.mul(column.Targets))).AsColumn(costs);
        Tensor weights = v.Minus(u.mul(column.Targets)).div(u.square());
        if (TopK is { } place)
            weights = weights.mul(constant.sum(dim: 0).SubtractedFrom(place).sigmoid());
        return weights.mul(costs).mean();
    }
}
