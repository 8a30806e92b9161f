namespace TrainLoop.Trainer;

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
