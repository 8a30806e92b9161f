using System.Text.Json.Serialization;

namespace TrainLoop.Trainer;

/// <summary>How one column of a table becomes inputs of the model. It is learnt from the training rows alone.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(NumberColumn), "number")]
[JsonDerivedType(typeof(CategoryColumn), "category")]
internal abstract record FeatureColumn(string Name)
{
    /// <summary>The number of inputs.</summary>
    public abstract int Width();

    /// <summary>Writes row i's inputs from <c>inputs[i * stride]</c> on. They start as zeros.</summary>
    public abstract void Encode(Table table, int[] rows, Span<float> inputs, int stride, ICollection<string> notes);

    protected int Find(Table table) => table.Column(Name, "the model was trained on");
}

/// <summary>A standardised number. A missing one is the mean, and sets a second input if training had gaps.</summary>
internal sealed record NumberColumn(string Name, double Mean, double Deviation, bool HasGaps) : FeatureColumn(Name)
{
    // One absurd value in a later file must not overflow the model.
    private const double Furthest = 1e6;

    public static NumberColumn Fit(Table table, int column, int[] rows)
    {
        double count = 0, mean = 0, squares = 0;
        foreach (int row in rows.Where(row => !table.IsMissing(row, column)))
        {
            double value = table.Numbers.Read(row, column), change = value - mean;
            mean += change / ++count;
            squares += change * (value - mean);
        }

        return new NumberColumn(table.Names[column], mean, squares > 0 ? Math.Sqrt(squares / count) : 1, count < rows.Length);
    }

    public override int Width() => HasGaps ? 2 : 1;

    public override void Encode(Table table, int[] rows, Span<float> inputs, int stride, ICollection<string> notes)
    {
        int column = Find(table);
        List<int> newGaps = [];
        for (int i = 0; i < rows.Length; i++)
        {
            if (!table.IsMissing(rows[i], column))
                inputs[i * stride] = (float)Math.Clamp((table.Numbers.Read(rows[i], column) - Mean) / Deviation, -Furthest, Furthest);
            else if (HasGaps)
                inputs[(i * stride) + 1] = 1;
            else
                newGaps.Add(rows[i]);
        }

        if (newGaps.Count > 0)
            notes.Add(table.Mistake(newGaps[0], column, $"is missing, which no value in training was. The mean stands in, in {Counted(newGaps.Count, "row")}.").Message);
    }
}

/// <summary>An input for each category, whatever its case. A missing or unknown one sets none.</summary>
internal sealed record CategoryColumn(string Name, string[] Categories) : FeatureColumn(Name)
{
    public override int Width() => Categories.Length;

    public override void Encode(Table table, int[] rows, Span<float> inputs, int stride, ICollection<string> notes)
    {
        int column = Find(table);
        var positions = Categories.Index().ToDictionary(category => category.Item, category => category.Index, StringComparer.OrdinalIgnoreCase).GetAlternateLookup<ReadOnlySpan<char>>();
        List<int> unknown = [];
        for (int i = 0; i < rows.Length; i++)
        {
            if (positions.TryGetValue(table[rows[i], column], out int position))
                inputs[(i * stride) + position] = 1;
            else if (!table.IsMissing(rows[i], column))
                unknown.Add(rows[i]);
        }

        if (unknown.Count > 0)
            notes.Add(table.Mistake(unknown[0], column, $"was not seen in training. Such categories count as missing, in {Counted(unknown.Count, "row")}.").Message);
    }
}
