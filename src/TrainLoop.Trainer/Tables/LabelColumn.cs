namespace TrainLoop.Trainer;

/// <summary>A label's name, and the texts that mean positive and negative. The first of each is used in predictions.</summary>
internal sealed record LabelColumn(string Name, string[] Positive, string[] Negative)
{
    private static readonly string[] Yes = ["1", "yes", "y", "true", "t", "positive", "pos", "+", "malignant", "ja", "wahr", "oui", "vrai", "sí", "verdadero"];
    private static readonly string[] No = ["0", "-1", "no", "n", "false", "f", "negative", "neg", "-", "benign", "nein", "falsch", "non", "faux", "falso"];
    private static readonly StringComparer AnyCase = StringComparer.OrdinalIgnoreCase;

    public static LabelColumn Numbered(string name) => new(name, ["1"], ["0"]);

    /// <summary>Learns the two classes from the training file.</summary>
    public static LabelColumn Fit(Table table, string name, Setting options, ICollection<string> notes)
    {
        int column = table.Column(name, "label_col names");
        string Cell(int row) => Canonical(table[row, column]);
        int[] rows = [.. table.AllRows.Where(row => !table.IsMissing(row, column))];
        string[] values = [.. rows.CountBy(Cell, AnyCase).OrderByDescending(value => value.Value).ThenBy(value => value.Key, AnyCase).Select(value => value.Key)];
        string[] Given(string key) => [.. options[key].AsTexts().Select(text => Canonical(Table.Tidy(text)))];
        (string[] positive, string[] negative) = (Given("positive_label"), Given("negative_label"));
        if (positive.Intersect(negative, AnyCase).FirstOrDefault() is { } both)
            throw options["negative_label"].Mistake($"has {Shown(both)}, which positive_label has too. Keep it in one of them.");
        if (positive.Length > 0 && !positive.Intersect(values, AnyCase).Any())
            throw options["positive_label"].Mistake($"is {Listed(positive)}, which column {Shown(name)} of {table.Path} never has. {Suggest(positive[0], values)}");
        if (values.Length < 2)
            throw new TrainerException($"{table.Path}, column {Shown(name)}: the only label is {Listed(values)}. Training needs rows of both classes.");

        if (positive.Length + negative.Length == 0 && values.Intersect(Yes, AnyCase).Any() && values.Intersect(No, AnyCase).Any())
        {
            (positive, negative) = ([.. values.Intersect(Yes, AnyCase).Union(Yes, AnyCase)], [.. values.Intersect(No, AnyCase).Union(No, AnyCase)]);
        }
        else if (positive.Length == 0)
        {
            negative = negative.Length > 0 ? negative : [values[0]];
            positive = [.. values.Except(negative, AnyCase).Take(1)];
            if (!options["negative_label"].HasValue)
                notes.Add($"In column {Shown(name)}, {Listed(positive)} is taken as positive, since it is no more common than {Listed(negative)}. Set positive_label to choose.");
        }
        else if (negative.Length == 0)
        {
            negative = [.. values.Except(positive, AnyCase).Take(1)];
        }

        return new LabelColumn(table.Names[column], positive, negative);
    }

    /// <summary>1 or 0 for each row, and NaN where the label is missing.</summary>
    public float[] Read(Table table)
    {
        int column = table.Column(Name, "label_col names");
        HashSet<string> positive = new(Positive, AnyCase), negative = new(Negative, AnyCase);
        return Array.ConvertAll(table.AllRows, row => Canonical(table[row, column]) is var label && positive.Contains(label) ? 1
            : negative.Contains(label) ? 0
            : table.IsMissing(row, column) ? float.NaN
            : throw table.Mistake(row, column, $"is neither {Listed(Positive.Take(1))} nor {Listed(Negative.Take(1))}, and a label has two classes. "
                + "Correct it, or list the texts of each class under positive_label and negative_label."));
    }

    /// <summary>1.0 and 1,00 are 1.</summary>
    private static string Canonical(ReadOnlySpan<char> cell) =>
        cell.Length > 1 && (TableNumbers.Parse(cell, cell.Contains(',') ? ',' : '.') is { } number) ? Invariant($"{number}") : $"{cell}";
}
