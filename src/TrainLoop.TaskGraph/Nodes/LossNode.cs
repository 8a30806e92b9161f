namespace TrainLoop.TaskGraph;

/// <summary>
/// A loss. In training, the weighted losses of an iteration are summed and back-propagated once. The node's output, and
/// what it records, is the value before weighting.
/// </summary>
public sealed class LossNode : TaskNode<Tensor>
{
    private readonly Func<LossNode, LossTerm?> _compute;
    private readonly object? _loss;
    private readonly bool _needsWholeBatch;

    /// <summary>A loss from a function.</summary>
    /// <param name="forward">Returns one number: the mean over the batch.</param>
    /// <param name="weight">The factor in the total.</param>
    public LossNode(Func<Tensor> forward, double weight = 1)
    {
        ArgumentNullException.ThrowIfNull(forward);
        (_compute, Weight) = (node => node.TermOf(forward()), weight);
    }

    private LossNode(Func<LossNode, LossTerm?> compute, object loss, bool needsWholeBatch) => (_compute, _loss, _needsWholeBatch) = (compute, loss, needsWholeBatch);

    /// <summary>The factor in the total. It may change between iterations. A resumed run takes up the change, unless the program now starts with another weight.</summary>
    public double Weight { get; set => field = Require.Finite(value, nameof(Weight)); } = 1;

    /// <summary>The names of the module nodes that get this loss's gradients; by default, all that it reaches.</summary>
    public IReadOnlyList<string>? Targets { get; init; }

    /// <summary>What a function's mean is over, such as unmasked tokens; by default <see cref="NodeContext.Samples"/>. It weights accumulated batches and ranks.</summary>
    public Func<long>? ItemCount { get; init; }

    /// <summary>This iteration's value; null if the batch has no items for it.</summary>
    internal LossTerm? Term { get; set; }

    /// <summary>One of the losses that a loop takes, on the batch that another node gives.</summary>
    /// <param name="batch">A node whose output holds what the loss compares.</param>
    /// <param name="loss">Such as <see cref="Loss.CrossEntropy"/>. Its own weight multiplies the node's.</param>
    /// <param name="targets">See <see cref="Targets"/>.</param>
    public static LossNode Of<TBatch>(NodeHandle<TBatch> batch, ILoss<TBatch> loss, IReadOnlyList<string>? targets = null)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(batch);
        ArgumentNullException.ThrowIfNull(loss);
        var only = new LossSet<TBatch>([new("", loss)], new());
        return new(Compute, loss, loss.NeedsWholeBatch) { Targets = targets };

        LossTerm? Compute(LossNode node)
        {
            var score = new BatchScore();
            if (node.Context.IsTraining || !loss.TrainingOnly)
                only.Compute(node.Context.Graph.Runner?.Events!, batch.Output, score, []);
            return score.Terms.FirstOrDefault();
        }
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state) => (_loss as IStateful)?.SaveState(state);

    /// <inheritdoc/>
    public override void LoadState(StateBag state, bool strict = true)
    {
        if (_loss is IStateful stateful)
            stateful.LoadState(state);
        else
            base.LoadState(state, strict);
    }

    internal override void Open() => Devices.MoveCompanion(_loss, Context.Graph.Runner!.Events.Device);

    internal override void Check(ExecutableGraph selection, bool training)
    {
        if (_needsWholeBatch && (Context.World.Size > 1 || (training && Context.Graph.Accumulate > 1)))
            throw new InvalidOperationException("The loss compares a batch's samples with each other, so the batch cannot be split. Use one rank and no accumulation.");
        if (training && Targets?.FirstOrDefault(target => !selection.Contains(target) || selection[target] is not IModuleNode) is { } unknown)
            throw new KeyNotFoundException($"Its target '{unknown}' is not among the task's module nodes, which are {Quoted(selection.Where(node => node is IModuleNode).Select(node => node.Name))}.");
    }

    // A loss that works out its own gradient has no tensor for its value, and makes one only if a node asks.
    internal override object? Produce() => (Term = _compute(this)) switch
    {
        null => zeros([], device: Context.Graph.Runner?.Events.Device),
        { RootGradient: null } term => term.Root,
        var term => new DeferredOutput(term.Exact),
    };

    private LossTerm? TermOf(Tensor? value)
    {
        if (value is not { NumberOfElements: 1 })
            throw new InvalidOperationException(value is null ? "The loss is null. Return a tensor with one number." : Invariant($"The loss has shape {value.shape}. Return one number, such as the mean."));
        long items = ItemCount?.Invoke() ?? Context.Samples;
        Require.NotNegative(items, nameof(ItemCount));
        // Half precision could not hold a scaled loss.
        return items == 0 ? null : LossTerm.Of("", value.dtype is ScalarType.Float16 or ScalarType.BFloat16 ? value.to(ScalarType.Float32) : value, 1, items, 0);
    }
}
