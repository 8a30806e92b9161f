using System.Text.RegularExpressions;

namespace TrainLoop.Trainer;

/// <summary>A table whose columns are numbers and categories.</summary>
/// <param name="Columns">The columns that the model reads.</param>
/// <param name="IdColumn">One that names the rows, and is copied to predictions.</param>
internal sealed partial record TableFormat(FeatureColumn[] Columns, string? IdColumn) : RowFormat
{
    private const int MostCategories = 1000, FewCategories = 20, MostInputs = 1_000_000_000;

    public static TableFormat Fit(Table table, int[] rows, LabelColumn[] labels, Setting options, ICollection<string> notes)
    {
        HashSet<int> Named(string key) => [.. options[key].AsTexts().Select(name => table.Column(name, $"'{key}' lists"))];
        HashSet<int> categorical = Named("categorical"), skipped = [.. Named("ignore"), .. Named("id_col"), .. labels.Select(label => table.Column(label.Name, "label_col names"))];
        string? id = options["id_col"].HasValue ? options["id_col"].AsText() : null;
        List<FeatureColumn> columns = [];
        foreach ((int column, string name) in table.Names.Index().Where(column => !skipped.Contains(column.Index)))
        {
            int[] filled = [.. rows.Where(row => !table.IsMissing(row, column))];
            if (filled.Length == 0 || name.Length == 0)
            {
                if (filled.Length > 0 || name.Length > 0)
                    notes.Add(name.Length > 0 ? $"Column {Shown(name)} is left out: it is empty." : Invariant($"Column {column + 1} is left out: it has no name."));
                continue;
            }

            bool isChosen = categorical.Contains(column);
            if (!isChosen && IdName().IsMatch(name) && Distinct(table, column, filled.Take(MostCategories)).Count == Math.Min(rows.Length, MostCategories))
            {
                id ??= name;
                notes.Add($"Column {Shown(name)} is left out: it names the rows.");
            }
            else if (!isChosen && HoldsNumbers(table, column, filled))
            {
                columns.Add(NumberColumn.Fit(table, column, rows));
            }
            else if (Distinct(table, column, filled) is var categories && categories.Count <= (isChosen ? MostCategories : Math.Clamp(filled.Length / 2, FewCategories, MostCategories)))
            {
                columns.Add(new CategoryColumn(name, [.. categories.Order(StringComparer.OrdinalIgnoreCase)]));
            }
            else
            {
                notes.Add(isChosen
                    ? throw options["categorical"].Mistake(Invariant($"lists {Shown(name)}, which has more than {MostCategories} categories. Group them, or ignore the column."))
                    : $"Column {Shown(name)} is left out: texts such as {Shown(table[filled[0], column])} are not numbers, and are too varied for categories.");
            }
        }

        return columns.Count > 0 ? new TableFormat([.. columns], id)
            : throw new TrainerException($"{table.Path} has no column to learn from, besides its label. {string.Join(' ', notes)}".TrimEnd());
    }

    public override long[] Shape() => [Columns.Sum(column => column.Width())];

    public override string[] Needs() => [.. Columns.Select(column => column.Name)];

    public override Samples Encode(Table table, int[] rows, Setting options, ICollection<string> notes)
    {
        int width = (int)Shape()[0], offset = 0;
        if ((long)rows.Length * width > MostInputs)
            throw new TrainerException($"{table.Path} has {Counted(rows.Length, "row")} of {Counted(width, "input")}, and the limit is {Counted(MostInputs, "number")}. Use fewer rows or columns.");
        float[] inputs = new float[rows.Length * width];
        foreach (FeatureColumn column in Columns)
        {
            column.Encode(table, rows, inputs.AsSpan(offset), width, notes);
            offset += column.Width();
        }

        return new Samples((request, target) => new SupervisedBatch(Samples.Gather(inputs, width, request.Indices), target))
        {
            Names = IdColumn is not null && table.Has(IdColumn) ? RowNames.Of(table, table.Column(IdColumn, "names the rows"), rows) : null,
        };
    }

    /// <summary>Words among numbers are strays, unless there are more of them, and of more kinds.</summary>
    private static bool HoldsNumbers(Table table, int column, int[] rows)
    {
        ILookup<bool, int> isNumber = rows.ToLookup(row => table.Numbers.IsNumber(row, column));
        return isNumber[true].Count() * 2 >= rows.Length || Distinct(table, column, isNumber[true]).Count > Distinct(table, column, isNumber[false]).Count + 2;
    }

    /// <summary>Stops just above the limit.</summary>
    private static HashSet<string> Distinct(Table table, int column, IEnumerable<int> rows)
    {
        HashSet<string> texts = new(StringComparer.OrdinalIgnoreCase);
        var lookup = texts.GetAlternateLookup<ReadOnlySpan<char>>();
        foreach (int row in rows.TakeWhile(_ => texts.Count <= MostCategories))
            lookup.Add(table[row, column]);
        return texts;
    }

    [GeneratedRegex(@"(^|[\s_.-])(?i:id)$|[a-z]I[dD]$|^(index|Unnamed: 0)$")]
    private static partial Regex IdName();
}
