namespace TrainLoop.Trainer;

/// <summary>A training set, and the sets that the model is evaluated on.</summary>
/// <param name="train">The training set, with labels 0 and 1.</param>
public sealed class TrainerData(LabelledDataset train)
{
    /// <summary>The training set.</summary>
    public LabelledDataset Train { get; } = train ?? throw new ArgumentNullException(nameof(train));

    /// <summary>The evaluation sets in order, by the names under which they are recorded, such as <c>val</c> and <c>test</c>.</summary>
    public IDictionary<string, LabelledDataset> Evaluation { get; } = new OrderedDictionary<string, LabelledDataset>();

    /// <summary>What was decided or left out while reading, for the user to check.</summary>
    public IList<string> Notes { get; init; } = [];

    internal InputFormat Format { get => field ??= Train.Inputs.Describe?.Invoke() ?? ShapeOfFirst(); init; }

    internal LabelColumn[] Labels
    {
        get => field ??= [.. Enumerable.Range(0, Train.LabelCount).Select(label => LabelColumn.Numbered(Invariant($"{label}")))];
        init;
    }

    private TensorFormat ShapeOfFirst()
    {
        using DisposeScope scope = NewDisposeScope();
        return new TensorFormat(Train.Load(new BatchRequest([0])).Input.shape[1..]);
    }
}

/// <summary>What a configuration asks of a dataset.</summary>
/// <param name="Options">Its <c>dataset.kwargs</c>.</param>
/// <param name="Splits">The evaluation sets that are wanted: <c>val</c>, <c>test</c> or both.</param>
/// <param name="Seed">The source of any random split.</param>
public sealed record DataRequest(Setting Options, IReadOnlyList<string> Splits, int Seed)
{
    internal const string Validation = "val", Test = "test";

    /// <summary>The model's section, which may size the features of graphs.</summary>
    internal Setting? Model { get; init; }

    /// <summary>Gives the wanted splits of data whose validation set is either its own or cut from training.</summary>
    internal TrainerData Assemble(LabelledDataset train, Func<string, LabelledDataset> read, Func<LabelledDataset, InputFormat> format, double? heldShare, string[]? labels = null, List<string>? notes = null)
    {
        LabelledDataset? held = null;
        if (heldShare is { } share && Splits.Contains(Validation))
            (train, held) = HoldOut.Cut(train, Options["val_size"].AsShare(share), Seed);
        var data = new TrainerData(train) { Format = format(train), Labels = labels?.Select(LabelColumn.Numbered).ToArray()!, Notes = notes ?? [] };
        foreach (string split in Splits)
            data.Evaluation[split] = split == Validation && held is not null ? held : read(split);
        return data;
    }
}
