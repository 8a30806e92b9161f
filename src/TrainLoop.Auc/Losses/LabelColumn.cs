namespace TrainLoop.Auc;

/// <summary>One label's part of a batch: a score per row, and which rows are positive and negative.</summary>
internal sealed record LabelColumn(int Label, Tensor Scores, Tensor Targets, long[] PositiveRows, long[] NegativeRows, IReadOnlyList<long> Indices)
{
    public int Count => PositiveRows.Length + NegativeRows.Length;

    /// <summary>The positive rows' positions in the dataset.</summary>
    public long[] PositiveIds => field ??= Array.ConvertAll(PositiveRows, row => Indices[(int)row]);

    public Tensor Positives() => ScoresAt(PositiveRows);

    public Tensor Negatives() => ScoresAt(NegativeRows);

    private Tensor ScoresAt(long[] rows) => rows.Length == 0 ? Scores.narrow(0, 0, 0) : Scores.index_select(0, tensor(rows, device: Scores.device));
}
