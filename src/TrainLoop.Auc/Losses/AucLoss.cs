namespace TrainLoop.Auc;

/// <summary>
/// A loss that compares the positives of a batch with its negatives. It takes an output and a target of 0 or 1 for each row and
/// label. Such a loss has state, so give each run its own.
/// </summary>
public abstract class AucLoss : ILoss<SupervisedBatch>, IStateful, IWeighted
{
    private protected AucLoss()
    {
    }

    /// <summary>The number of outputs per row. Each label has its own state, and the loss is their mean.</summary>
    public int LabelCount { get; init => field = Ranges.Count(value, nameof(LabelCount)); } = 1;

    /// <summary>Whether the outputs are logits, which a sigmoid turns into scores. Turn it off for a model that ends in one.</summary>
    public bool ApplySigmoid { get; init; } = true;

    /// <summary>Tells from a batch's indices which labels to train, as <see cref="TriSampler.LabelsOf"/> does. By default, all.</summary>
    public Func<IReadOnlyList<long>, IReadOnlyList<int>>? ActiveLabels { get; init; }

    /// <inheritdoc/>
    public double Weight { get; set => field = Require.Finite(value, nameof(Weight)); } = 1;

    /// <summary>True: the value depends on how a batch mixes the classes, and computing it changes the state.</summary>
    public bool TrainingOnly => true;

    /// <summary>True: the parts of a batch lack the pairs between them.</summary>
    public bool NeedsWholeBatch => true;

    private protected string Name => NameOf(GetType());

    /// <inheritdoc/>
    public Tensor Compute(SupervisedBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        return InLoop(batch.Output, batch.Target, batch.Indices);
    }

    /// <summary>The loss of one batch, outside a loop. Every call advances the state.</summary>
    /// <param name="output">Of shape [rows, labels], or [rows] for one label.</param>
    /// <param name="target">Zeros and ones of the same shape.</param>
    /// <param name="indices">The rows' positions in the dataset, under which pairwise losses keep their estimates.</param>
    /// <param name="activeLabels">The labels to train; all if there are none.</param>
    public Tensor Compute(Tensor output, Tensor target, IReadOnlyList<long> indices, IEnumerable<int>? activeLabels = null)
    {
        ArgumentNullException.ThrowIfNull(output);
        ArgumentNullException.ThrowIfNull(target);
        ArgumentNullException.ThrowIfNull(indices);
        using DisposeScope scope = NewDisposeScope();
        LabelColumn[] columns = Split(output, target, indices, activeLabels);
        // A batch that is refused must not have changed the state of some labels.
        Array.ForEach(columns, Check);
        Begin();
        return stack([.. columns.Select(OfLabel)]).mean().MoveToOuterDisposeScope();
    }

    /// <summary>This loss for a loop whose batches are no <see cref="SupervisedBatch"/>. The two share their state.</summary>
    /// <param name="read">Finds the output, the target and the rows' positions in the dataset.</param>
    public ILoss<TBatch> For<TBatch>(Func<TBatch, (Tensor Output, Tensor Target, IReadOnlyList<long> Indices)> read)
        where TBatch : class, IMiniBatch => new Adapter<TBatch>(this, read ?? throw new ArgumentNullException(nameof(read)));

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        state.Set("loss", Kind);
        Save(state);
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        string saved = state.Contains("loss") ? state.GetString("loss") : "another kind";
        if (saved != Kind)
        {
            throw new InvalidOperationException(
                $"The saved loss is {Printable(saved)} and this one is {Kind}. Use the same loss, or give the new one another key.");
        }

        Load(state);
    }

    private string Kind => LabelCount == 1 ? Name : Invariant($"{Name} for {LabelCount} labels");

    private protected abstract void Check(LabelColumn column);

    /// <summary>Called once for each batch that is accepted.</summary>
    private protected virtual void Begin()
    {
    }

    private protected abstract Tensor OfLabel(LabelColumn column);

    private protected abstract void Save(StateBag state);

    private protected abstract void Load(StateBag state);

    private protected virtual Tensor InLoop(Tensor output, Tensor target, IReadOnlyList<long> indices) => Compute(output, target, indices, ActiveLabels?.Invoke(indices));

    private protected string Lacks(LabelColumn column, string kind) => LabelCount == 1
        ? Invariant($"{Name} got a batch of {column.Count} rows without a {kind}. Set the loop's Sampler to a DualSampler.")
        : Invariant($"{Name} got a batch of {column.Count} rows without a {kind} for label {column.Label}. Set the loop's Sampler to a TriSampler, and the loss's ActiveLabels to its LabelsOf.");

    private LabelColumn[] Split(Tensor output, Tensor target, IReadOnlyList<long> indices, IEnumerable<int>? activeLabels)
    {
        if (output.dim() is not (1 or 2) || output.size(0) == 0 || output.NumberOfElements != output.size(0) * LabelCount)
        {
            throw new InvalidOperationException(Invariant(
                $"{Name} got an output of shape {output.shape}, and its LabelCount is {LabelCount}. Give one output per row and label, or set LabelCount."));
        }

        int[] selected = [.. (activeLabels ?? []).Distinct().Order()];
        if (selected.Length > 0 && (selected[0] < 0 || selected[^1] >= LabelCount))
        {
            throw new InvalidOperationException(Invariant(
                $"{Name} was asked for label {(selected[0] < 0 ? selected[0] : selected[^1])}, and its LabelCount is {LabelCount}. Count labels from 0, or set LabelCount."));
        }

        Tensor scores = output.AtLeastSingle().reshape(-1, LabelCount), targets = Shapes.Align(target, output, Name).reshape(-1, LabelCount);
        double[] labels = targets.CopyAsDoubles();
        if (Array.FindIndex(labels, label => label is not (0 or 1)) is >= 0 and int wrong)
        {
            throw new InvalidOperationException(Invariant(
                $"{Name} got the target {labels[wrong]} in row {wrong / LabelCount} of a batch. Give 1 for a positive and 0 for a negative."));
        }

        (scores, targets) = (ApplySigmoid ? scores.sigmoid() : scores, targets.As(scores.dtype));
        return [.. (selected.Length > 0 ? selected : Enumerable.Range(0, LabelCount)).Select(label =>
            new LabelColumn(label, scores.select(1, label), targets.select(1, label), RowsWith(1, label), RowsWith(0, label), indices))];

        long[] RowsWith(double value, int label) =>
            [.. Enumerable.Range(0, labels.Length / LabelCount).Where(row => labels[(row * LabelCount) + label] == value).Select(row => (long)row)];
    }

    private sealed class Adapter<TBatch>(AucLoss loss, Func<TBatch, (Tensor, Tensor, IReadOnlyList<long>)> read) : ILoss<TBatch>, IStateful, IWeighted
        where TBatch : class, IMiniBatch
    {
        public double Weight { get => loss.Weight; set => loss.Weight = value; }

        public bool TrainingOnly => true;

        public bool NeedsWholeBatch => true;

        public Tensor Compute(TBatch batch)
        {
            (Tensor output, Tensor target, IReadOnlyList<long> indices) = read(batch);
            return loss.InLoop(output, target, indices);
        }

        public void SaveState(StateBag state) => loss.SaveState(state);

        public void LoadState(StateBag state) => loss.LoadState(state);
    }
}
