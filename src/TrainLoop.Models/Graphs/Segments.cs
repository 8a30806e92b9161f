namespace TrainLoop.Models;

/// <summary>
/// Rows that belong to groups: edges to the nodes they enter, or nodes to their graphs. A group without rows gets 0. It lives for
/// one forward pass, and its tensors belong to that pass's dispose scope.
/// </summary>
internal sealed class Segments(long[] groupOfRow, long count, Device device)
{
    public Tensor Index { get; } = IndexOf(groupOfRow, device);

    public long Count => count;

    /// <summary>The rows of each group.</summary>
    public int[] Sizes => field ??= CountRows();

    private (List<(Tensor Left, Tensor Right)> Rounds, Segments Winners)? Knockout { get; set; }

    public static Tensor IndexOf(long[] rows, Device device) => rows.Length == 0 ? zeros(0, ScalarType.Int64, device) : tensor(rows, device: device);

    /// <summary>Gives each row its group's value.</summary>
    public Tensor Spread(Tensor perGroup) => perGroup.index_select(0, Index);

    /// <summary>A function of each group's size, shaped to multiply the groups' rows of <paramref name="like"/>.</summary>
    public Tensor BySize(Func<int, double> function, Tensor like) =>
        tensor(Array.ConvertAll(Sizes, size => function(size)), ScalarType.Float64).to(like.dtype).to(device).unsqueeze(1);

    public Tensor Sum(Tensor rows)
    {
        using Scalar one = 1.ToScalar();
        return zeros([count, .. rows.shape[1..]], rows.dtype, device).index_add(0, Index, rows, one);
    }

    public Tensor Mean(Tensor rows) => Sum(rows).div(BySize(size => Math.Max(1, size), rows));

    /// <summary>TorchSharp has no scatter_reduce, so rows meet in pairs until each group has one left. That costs memory for the rows alone, however uneven the groups.</summary>
    public Tensor Max(Tensor rows)
    {
        (List<(Tensor Left, Tensor Right)> rounds, Segments winners) = Knockout ??= PlanKnockout();
        return winners.Sum(rounds.Aggregate(rows, (left, round) => left.index_select(0, round.Left).maximum(left.index_select(0, round.Right))));
    }

    public Tensor Min(Tensor rows) => Max(rows.neg()).neg();

    /// <summary>Weights that add up to 1 within each group, for each column.</summary>
    public Tensor Softmax(Tensor rows)
    {
        Tensor exponentials = rows.Minus(Spread(Max(rows.detach()))).exp();
        return exponentials.div(Spread(Sum(exponentials)));
    }

    private int[] CountRows()
    {
        int[] sizes = new int[count];
        foreach (long group in groupOfRow)
            sizes[group]++;
        return sizes;
    }

    private (List<(Tensor, Tensor)>, Segments) PlanKnockout()
    {
        List<(Tensor, Tensor)> rounds = [];
        long[] groups = groupOfRow;
        for (int largest = Sizes.Max(); largest > 1; largest = (largest + 1) / 2)
        {
            List<long> left = [], right = [];
            int[] waiting = new int[count];
            Array.Fill(waiting, -1);
            foreach ((int row, long group) in groups.Index())
            {
                if (waiting[group] >= 0)
                {
                    (right[waiting[group]], waiting[group]) = (row, -1);
                    continue;
                }

                // A row that finds no partner meets itself.
                waiting[group] = left.Count;
                left.Add(row);
                right.Add(row);
            }

            rounds.Add((IndexOf([.. left], device), IndexOf([.. right], device)));
            groups = [.. left.Select(row => groups[row])];
        }

        return (rounds, new Segments(groups, count, device));
    }
}
