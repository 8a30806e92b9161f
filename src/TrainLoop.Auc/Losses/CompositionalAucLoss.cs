namespace TrainLoop.Auc;

/// <summary>Takes turns: <see cref="K"/> batches of cross-entropy, then as many of the AUC-margin loss. Train it with <see cref="Pdsca"/>.</summary>
public sealed class CompositionalAucLoss : AucMarginLoss
{
    private long _calls;

    /// <summary>The batches of each turn.</summary>
    public int K { get; init => field = Ranges.Count(value, nameof(K)); } = 1;

    internal override bool WasAucCall => (_calls - 1) % (2L * K) >= K;

    internal override bool HasHadAucCall => _calls > K;

    private protected override void Begin() => _calls++;

    private protected override Tensor OfLabel(LabelColumn column) =>
        WasAucCall ? base.OfLabel(column) : ScoreCrossEntropyLoss.Of(column.Scores, column.Targets);

    private protected override void Save(StateBag state)
    {
        base.Save(state);
        state.Set("calls", _calls);
    }

    private protected override void Load(StateBag state)
    {
        base.Load(state);
        _calls = state.GetInt64("calls");
    }
}
