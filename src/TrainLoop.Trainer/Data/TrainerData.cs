namespace TrainLoop.Trainer;

/// <summary>A training set, and the sets that the model is evaluated on.</summary>
/// <param name="train">The training set, with labels 0 and 1.</param>
public sealed class TrainerData(LabelledDataset train)
{
    /// <summary>The training set.</summary>
    public LabelledDataset Train { get; } = train ?? throw new ArgumentNullException(nameof(train));

    /// <summary>The evaluation sets in order, by the names under which they are recorded, such as <c>val</c> and <c>test</c>.</summary>
    public IDictionary<string, LabelledDataset> Evaluation { get; } = new OrderedDictionary<string, LabelledDataset>();

    /// <summary>
    /// What is scored first after each epoch, as <c>train/AUROC</c> and the like, such as a part of a large training set. By default it
    /// is <see cref="Train"/> if <c>evaluate_training_set</c> is on, and otherwise nothing.
    /// </summary>
    public LabelledDataset? TrainEvaluation { get; init; }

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
