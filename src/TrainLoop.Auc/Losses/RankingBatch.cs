namespace TrainLoop.Auc;

/// <summary>
/// A row per query. Its output has a raw score for each of the query's items, the relevant ones first, and its target has the
/// ratings of those relevant items.
/// </summary>
public class RankingBatch(Tensor input, Tensor rating) : SupervisedBatch(input, rating)
{
    /// <summary>Each query's number, from 0.</summary>
    public required Tensor UserId { get; init; }

    /// <summary>A number, from 0, for each pair of a query and one of its relevant items; shaped like the ratings.</summary>
    public required Tensor UserItemId { get; init; }

    /// <summary>How many relevant items each query has in all the data.</summary>
    public required Tensor RelevantItems { get; init; }

    /// <summary>Each query's discounted cumulative gain under the best order.</summary>
    public required Tensor IdealDcg { get; init; }
}
