namespace TrainLoop.Auc;

/// <summary>The two ways in which <see cref="NdcgLoss"/> limits itself to the top items.</summary>
public enum TopKVersion
{
    /// <summary>The gradient also follows the threshold of the top items.</summary>
    Theoretical,

    /// <summary>The threshold only weights the items.</summary>
    Practical,
}

/// <summary>For the normalised discounted cumulative gain of a ranking; train it with <see cref="Song"/>. It has state, so give each run its own.</summary>
/// <param name="totalItems">The number of items in all the data.</param>
public sealed class NdcgLoss(int totalItems) : ILoss<RankingBatch>, IStateful, IWeighted
{
    private readonly Estimates _u = new("u"), _lambda = new("lambda"), _h = new("h");

    /// <summary>The number of items in all the data.</summary>
    public int TotalItems { get; } = Ranges.Count(totalItems, nameof(totalItems));

    /// <summary>How far a relevant item's score should lie above another's.</summary>
    public double Margin { get; init => field = Require.AboveZero(value, nameof(Margin)); } = 1;

    /// <inheritdoc cref="PairwiseLoss.Surrogate"/>
    public Surrogate Surrogate { get; init => field = Ranges.Defined(value, nameof(Surrogate)); }

    /// <inheritdoc cref="PairwiseLoss.BarrierSlope"/>
    public double BarrierSlope { get; init => field = Require.AboveZero(value, nameof(BarrierSlope)); } = 1;

    /// <summary>The weight of the new value in the moving average of an item's rank.</summary>
    public double Gamma0 { get; init => field = Ranges.Share(value, nameof(Gamma0)); } = 0.9;

    /// <summary>The weight of the new value in the moving average of the threshold's curvature.</summary>
    public double Gamma1 { get; init => field = Ranges.Share(value, nameof(Gamma1)); } = 0.9;

    /// <summary>The learning rate of each query's threshold for the top items.</summary>
    public double Eta0 { get; init => field = Require.NotNegative(value, nameof(Eta0)); } = 0.01;

    /// <summary>If set, only about this many top items count.</summary>
    public int? TopK { get; init => field = value is { } count ? Ranges.Count(count, nameof(TopK)) : null; }

    /// <summary>How <see cref="TopK"/> enters the gradient.</summary>
    public TopKVersion TopKVersion { get; init => field = Ranges.Defined(value, nameof(TopKVersion)); }

    /// <summary>How soft the threshold is.</summary>
    public double Tau1 { get; init => field = Require.AboveZero(value, nameof(Tau1)); } = 0.01;

    /// <summary>The decay of the threshold.</summary>
    public double Tau2 { get; init => field = Require.AboveZero(value, nameof(Tau2)); } = 1e-4;

    /// <summary>The slope of the sigmoid that weights an item by its distance from the threshold.</summary>
    public double SigmoidAlpha { get; init => field = Require.AboveZero(value, nameof(SigmoidAlpha)); } = 2;

    /// <inheritdoc/>
    public double Weight { get; set => field = Require.Finite(value, nameof(Weight)); } = 1;

    /// <summary>True: computing the loss changes its state.</summary>
    public bool TrainingOnly => true;

    /// <summary>True: each part of a batch would change the state on its own.</summary>
    public bool NeedsWholeBatch => true;

    /// <inheritdoc/>
    public Tensor Compute(RankingBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        using DisposeScope scope = NewDisposeScope();
        Tensor scores = CheckedScores(batch), relevant = scores.narrow(1, 0, batch.Target.size(1));
        Tensor ranks = Surrogate.Of(relevant.unsqueeze(2).Minus(scores.unsqueeze(1)), Margin, BarrierSlope).mean([2]);

        // Unlike the other estimates, each row goes on with its own new value even if an id repeats.
        long[] ids = batch.UserItemId.CopyAsInt64s();
        double[] u = [.. _u.Read(0, ids).Zip(ranks.CopyAsDoubles(), (old, fresh) => ((1 - Gamma0) * old) + (Gamma0 * fresh))];
        _u.Write(0, ids, u);

        Tensor gains = batch.Target.As(scores.dtype).exp2().Minus(1);
        Tensor places = u.AsColumn(scores).reshape(ranks.shape).Times(TotalItems).Plus(1), discounts = places.log2();
        Tensor terms = gains.Times(TotalItems / Math.Log(2)).div(discounts.square().mul(places)).mul(ranks);
        if (TopK is { } top)
            terms = AmongTop(top, terms, gains.div(discounts), scores, batch.UserId.CopyAsInt64s());
        Tensor weights = batch.RelevantItems.As(scores.dtype).flatten().div(batch.IdealDcg.As(scores.dtype).flatten());
        return weights.mul(terms.mean([1])).mean().MoveToOuterDisposeScope();
    }

    /// <inheritdoc/>
    public void SaveState(StateBag state) => Array.ForEach([_u, _lambda, _h], estimates => estimates.SaveState(state));

    /// <inheritdoc/>
    public void LoadState(StateBag state) => Array.ForEach([_u, _lambda, _h], estimates => estimates.LoadState(state));

    private Tensor AmongTop(int top, Tensor terms, Tensor discountedGains, Tensor scores, long[] users)
    {
        Tensor leads = scores.detach().Minus(_lambda.Read(0, users).AsColumn(scores)), above = leads.DividedBy(Tau1).sigmoid();
        Tensor chosen = leads.narrow(1, 0, terms.size(1)).Times(SigmoidAlpha).sigmoid();
        double[] shares = above.mean([1]).CopyAsDoubles();
        _lambda.Update(0, users, (old, row) => old - (Eta0 * (((double)top / TotalItems) + (Tau2 * old) - shares[row])));
        if (TopKVersion == TopKVersion.Practical)
            return terms.mul(chosen);

        Tensor slopes = above.mul(above.SubtractedFrom(1)).DividedBy(Tau1);
        Tensor curvature = _h.Average(0, users, Gamma1, slopes.mean([1]).Plus(Tau2).CopyAsDoubles()).AsColumn(scores);
        Tensor threshold = slopes.mul(scores).mean([1], keepdim: true).div(curvature);
        return terms.mul(chosen).Minus(chosen.mul(chosen.SubtractedFrom(1)).mul(discountedGains).mul(scores.narrow(1, 0, terms.size(1)).Minus(threshold)));
    }

    private static Tensor CheckedScores(RankingBatch batch)
    {
        Tensor scores = batch.Output.shape is [_, _, 1] ? batch.Output.squeeze(2) : batch.Output;
        if (scores.shape is not [> 0 and var queries, var items]
            || batch.Target.shape is not [var rows, > 0 and var relevant] || rows != queries || relevant > items)
        {
            throw new InvalidOperationException(Invariant(
                $"NdcgLoss got an output of shape {batch.Output.shape} and ratings of shape {batch.Target.shape}. Give [queries, items] and [queries, relevant items]."));
        }

        if (batch.UserItemId.NumberOfElements != queries * relevant
            || Array.Exists([batch.UserId, batch.RelevantItems, batch.IdealDcg], values => values.NumberOfElements != queries))
        {
            throw new InvalidOperationException(Invariant(
                $"The RankingBatch has {queries} queries. Give UserId, RelevantItems and IdealDcg a value for each, and UserItemId one for each rating."));
        }

        return batch.IdealDcg.CopyAsDoubles().All(gain => gain > 0) ? scores.AtLeastSingle()
            : throw new InvalidOperationException("A query's IdealDcg is not above 0. Leave out queries without a relevant item.");
    }
}
