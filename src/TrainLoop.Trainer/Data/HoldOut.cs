namespace TrainLoop.Trainer;

/// <summary>Cuts a validation set from training data, with the same share of each class.</summary>
internal static class HoldOut
{
    /// <summary>Both parts keep their order. A class with two or more rows is in both.</summary>
    public static (int[] Train, int[] Validation) Cut(int[] rows, Func<int, float> classOf, double share, int seed)
    {
        HashSet<int> held = [];
        foreach (int[] alike in rows.GroupBy(classOf).Select(group => group.ToArray()).Where(alike => alike.Length > 1))
        {
            long[] order = SeededRandom.Permutation(alike.Length, SeededRandom.For(seed, RandomPurpose.Split, (long)classOf(alike[0])));
            held.UnionWith(order.Take(Math.Clamp((int)Math.Round(share * alike.Length), 1, alike.Length - 1)).Select(i => alike[i]));
        }

        return ([.. rows.Where(row => !held.Contains(row))], [.. rows.Where(held.Contains)]);
    }

    /// <summary>With several labels, the last one is balanced.</summary>
    public static (LabelledDataset Train, LabelledDataset Validation) Cut(LabelledDataset data, double share, int seed)
    {
        (int[] train, int[] validation) = Cut([.. Enumerable.Range(0, (int)data.Count)], row => data.LabelOf(row, data.LabelCount - 1), share, seed);
        return (data.Subset(train.Select(row => (long)row)), data.Subset(validation.Select(row => (long)row)));
    }
}
