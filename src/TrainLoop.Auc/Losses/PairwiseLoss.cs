namespace TrainLoop.Auc;

/// <summary>A loss over all pairs of a batch, which it weights by running estimates for each positive sample.</summary>
public abstract class PairwiseLoss : AucLoss
{
    private protected PairwiseLoss()
    {
    }

    /// <summary>How far a positive's score should lie above a negative's.</summary>
    public double Margin { get; init => field = Require.AboveZero(value, nameof(Margin)); } = 1;

    /// <summary>What a pair costs.</summary>
    public Surrogate Surrogate { get; init => field = Ranges.Defined(value, nameof(Surrogate)); }

    /// <summary>The c of <see cref="Surrogate.BarrierHinge"/>.</summary>
    public double BarrierSlope { get; init => field = Require.AboveZero(value, nameof(BarrierSlope)); } = 1;

    private protected abstract Estimates[] State { get; }

    private protected virtual bool NeedsNegatives => true;

    /// <summary>The cost of each pair: a row per positive, and a column per score in <paramref name="others"/>.</summary>
    private protected Tensor Costs(LabelColumn column, Tensor others) =>
        Surrogate.Of(column.Positives().unsqueeze(1).Minus(others.unsqueeze(0)), Margin, BarrierSlope);

    private protected static double[] RowMeans(Tensor pairs) => pairs.detach().mean([1]).CopyAsDoubles();

    private protected static double[] RowLogMeanExps(Tensor pairs) => pairs.logsumexp(1).Minus(Math.Log(pairs.size(1))).CopyAsDoubles();

    private protected override void Check(LabelColumn column)
    {
        if (column.Indices.Count != column.Count)
        {
            throw new InvalidOperationException(Invariant(
                $"{Name} keeps estimates for each sample, and got {column.Indices.Count} indices for {column.Count} rows. ")
                + "Use a dataset with indices rather than ready-made batches, or give the indices through For.");
        }

        if (column.PositiveRows.Length == 0 || (NeedsNegatives && column.NegativeRows.Length == 0))
            throw new InvalidOperationException(Lacks(column, column.PositiveRows.Length == 0 ? "positive" : "negative"));
    }

    private protected override void Save(StateBag state) => Array.ForEach(State, estimates => estimates.SaveState(state));

    private protected override void Load(StateBag state) => Array.ForEach(State, estimates => estimates.LoadState(state));
}
