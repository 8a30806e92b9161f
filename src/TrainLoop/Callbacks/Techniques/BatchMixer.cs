using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>
/// Mixes each training sample with a partner from its batch. With class labels, each loss is computed for both labels and the
/// values are mixed; float targets are mixed themselves. Only the losses see that: metrics read each sample's own target.
/// </summary>
public abstract class BatchMixer : Callback<SupervisedBatch>, IAdjustsLoss<SupervisedBatch>, INeedsTrainingRun
{
    /// <summary>The mix of the training batch in progress; null in evaluations, and for a batch of one.</summary>
    public BatchMix? Current { get; private set; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Loss;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.BatchEnd or LoopEvent.EvalStart or LoopEvent.TrainEnd)
            Current = null;
    }

    /// <inheritdoc/>
    public override void OnBatchStart(IRunContext run, SupervisedBatch batch)
    {
        Current = null;
        if (batch.Count < 2)
            return;
        Random random = run.RandomFor(Name);
        Current = Mix(batch, tensor(SeededRandom.Permutation(batch.Count, random)).to(batch.Input.device), random);
    }

    /// <inheritdoc/>
    public Tensor AdjustLoss(IRunContext run, string name, SupervisedBatch batch, Func<Tensor> compute)
    {
        if (Current is not { } mix)
            return compute();
        if (batch.Target.is_floating_point())
            return Against(mix.Blend(batch.Target));

        Tensor own = compute(), other = Against(mix.OfPartners(batch.Target));
        if (mix.Shares.NumberOfElements == 1)
            return mix.Blend(own.mean(), other.mean());
        if (own.dim() > 0 && (own.size(0) == batch.Count || own.NumberOfElements == batch.Target.NumberOfElements))
            return mix.Blend(own.reshape(batch.Count, -1), other.reshape(batch.Count, -1));
        // A penalty that does not read the labels has nothing to mix.
        return own.allclose(other, 0, 0, equal_nan: true) ? own : throw new InvalidOperationException(Invariant(
            $"{Name} weighs each sample by its own share, but the loss '{name}' returned shape {own.shape} for {batch.Count} samples. Have it return a value for each sample (Reduction.None, no padding), or set PerSample to false."));

        Tensor Against(Tensor target)
        {
            Tensor original = batch.Target;
            using var undo = new Undo(() => batch.Target = original);
            batch.Target = target;
            return compute();
        }
    }

    /// <summary>Gives the batch its mixed input, and says in what shares. The old input may belong to the dataset, so it must stay as it is.</summary>
    /// <param name="batch">A training batch of two or more samples.</param>
    /// <param name="partners">A permutation of their positions.</param>
    /// <param name="random">The source of all chance.</param>
    protected abstract BatchMix Mix(SupervisedBatch batch, Tensor partners, Random random);

    /// <summary>Draws from Beta(α, α), in main memory.</summary>
    private protected static Tensor DrawShares(double alpha, long count, Random random)
    {
        using Generator generator = random.NewGenerator();
        // Gamma(α) is Gamma(α + 1)·U^(1/α). For a small α that underflows, so the ratio of two draws is taken in logarithms.
        Tensor uniform = rand([2, count], ScalarType.Float64, CPU, generator: generator);
        Tensor logs = _standard_gamma(uniform.FullLike(alpha + 1), generator).log().Plus(uniform.SubtractedFrom(1).log(), 1 / alpha);
        return logs.select(0, 0).Minus(logs.select(0, 1)).sigmoid();
    }
}
