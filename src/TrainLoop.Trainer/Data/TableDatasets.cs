namespace TrainLoop.Trainer;

/// <summary>The datasets that users describe in tables of their own: of numbers and categories, of image files, or of texts.</summary>
internal static class TableDatasets
{
    public const double HeldShare = 0.2;

    private static readonly string[] Keys = ["train", "val", "test", "val_size", "label_col", "positive_label", "negative_label", .. TableOptions.Keys];

    private delegate RowFormat Fit(Table table, int[] rows, LabelColumn[] labels, ICollection<string> notes);

    public static TrainerData Csv(DataRequest request)
    {
        Setting options = request.Options.Allow([.. Keys, "categorical", "ignore", "id_col"]);
        return Read(request, (table, rows, labels, notes) => TableFormat.Fit(table, rows, labels, options, notes));
    }

    public static TrainerData Images(DataRequest request)
    {
        Setting options = request.Options.Allow([.. Keys, "image_col", "image_root", "image_size", "augment"]);
        ImageTransform stock = ImageTransform.Medical(ImageFormat.SizeIn(options));
        var format = new ImageFormat(options["augment"].AsFlag(true) ? stock : new ImageTransform(stock.Size) { Mean = stock.Mean, StandardDeviation = stock.StandardDeviation })
        {
            Column = options["image_col"].AsText(ImageFormat.DefaultColumn),
        };
        return Read(request, (_, _, _, _) => format);
    }

    public static TrainerData Texts(DataRequest request)
    {
        Setting options = request.Options.Allow([.. Keys, "text_col", "text_features"]);
        var format = new TextFormat(options["text_col"].AsText("text"), options["text_features"].AsInt(TextFormat.DefaultFeatures, most: 1 << 20));
        return Read(request, (_, _, _, _) => format);
    }

    /// <summary>The file of an evaluation set, or null for a validation set that is to be cut from training.</summary>
    public static string? FileOf(Setting options, string split) => options[split].HasValue ? options[split].AsPath()
        : split == DataRequest.Validation ? null
        : throw options[split].Mistake($"is missing, but eval_splits lists {split}. Name the file.");

    private static TrainerData Read(DataRequest request, Fit fit)
    {
        Setting options = request.Options;
        string[] names = options["label_col"].HasValue ? options["label_col"].AsTexts() : ["label"];
        if (names.Length == 0 || names.Distinct().Count() < names.Length)
            throw options["label_col"].Mistake("needs one name, or a list of different names.");
        Dictionary<string, string?> files = request.Splits.ToDictionary(split => split, split => FileOf(options, split));
        List<string> notes = [];
        Table Open(string path) => TableReader.Read(path, TableOptions.From(options), notes, names);

        Table table = Open(options["train"].AsPath());
        LabelColumn[] labels = Array.ConvertAll(names, name => LabelColumn.Fit(table, name, options, notes));
        Part train = Labelled(table, labels, notes), held = train;
        if (files.ContainsValue(null))
        {
            (int[] kept, int[] cut) = HoldOut.Cut(train.Rows, row => held.Labels[^1][row], options["val_size"].AsShare(HeldShare), request.Seed);
            (train, held) = (train with { Rows = kept }, train with { Rows = cut });
        }

        RowFormat format = fit(table, train.Rows, labels, notes);
        LabelledDataset Encode(Part part) =>
            new(format.Encode(part.Table, part.Rows, options, notes), Grid.Of<float>(part.Rows.Length, labels.Length, (i, label) => part.Labels[label][part.Rows[i]]))
            {
                FileRows = part.Rows,
            };

        var data = new TrainerData(Encode(train)) { Format = format, Labels = labels, Notes = notes };
        foreach (string split in request.Splits)
            data.Evaluation[split] = Encode(files[split] is { } path ? Labelled(Open(path), labels, notes) : held);
        return data;
    }

    private static Part Labelled(Table table, LabelColumn[] labels, List<string> notes)
    {
        float[][] values = Array.ConvertAll(labels, label => label.Read(table));
        int[] rows = [.. table.AllRows.Where(row => Array.TrueForAll(values, label => !float.IsNaN(label[row])))];
        if (rows.Length < table.RowCount)
            notes.Add(Invariant($"{table.Path}: left out {Counted(table.RowCount - rows.Length, "row")} without a label, first in line {table.LineOf(table.AllRows.Except(rows).First())}."));
        return rows.Length > 0 ? new Part(table, rows, values) : throw new TrainerException($"{table.Path} has no row with every label. Fill them in.");
    }

    private sealed record Part(Table Table, int[] Rows, float[][] Labels);
}
