namespace TrainLoop.Trainer;

/// <summary>The inputs of a dataset.</summary>
/// <param name="Load">Makes the batch of some samples, given their labels.</param>
internal sealed record Samples(Func<BatchRequest, Tensor, SupervisedBatch> Load)
{
    /// <summary>What the samples are called in their file, if anything.</summary>
    public RowNames? Names { get; init; }

    /// <summary>The format, for inputs that a program supplies and whose shape does not say enough.</summary>
    public Func<InputFormat>? Describe { get; init; }

    public static Tensor Gather(float[] values, int width, IReadOnlyList<long> rows)
    {
        float[] gathered = new float[rows.Count * width];
        for (int i = 0; i < rows.Count; i++)
            values.AsSpan((int)rows[i] * width, width).CopyTo(gathered.AsSpan(i * width));
        return tensor(gathered, [rows.Count, width]);
    }
}

/// <summary>A column that names the samples.</summary>
internal sealed record RowNames(string Column, string[] Texts)
{
    public static RowNames Of(Table table, int column, int[] rows) => new(table.Names[column], Array.ConvertAll(rows, row => $"{table[row, column]}"));
}
