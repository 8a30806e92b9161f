namespace TrainLoop.Auc;

/// <summary>
/// A decay event at the start of some epochs. It divides the learning rate of any optimizer, and moves the reference point of one
/// that has an <see cref="AucOptimizerRecipe.EpochDecay"/>. Momentum and Adam's state survive it.
/// </summary>
/// <param name="epochs">The epochs, from 0.</param>
public sealed class DecayAtEpochs(params IEnumerable<int> epochs) : Callback, INeedsTrainingRun
{
    private readonly int[] _epochs = [.. epochs.Select(epoch => (int)Require.NotNegative(epoch, nameof(epochs)))];

    /// <summary>More epochs, as shares of the run that are rounded down: 0.5 of 25 epochs is epoch 12. An epoch that is named twice decays once.</summary>
    public IReadOnlyList<double> Fractions { get; init => field = [.. value.Select(share => Ranges.ZeroToOne(share, nameof(Fractions)))]; } = [];

    /// <summary>What the learning rate is divided by.</summary>
    public double Factor { get; init => field = Require.AboveZero(value, nameof(Factor)); } = 10;

    /// <summary>What <see cref="Pdsca.InnerLearningRate"/> is divided by.</summary>
    public double InnerFactor { get; init => field = Require.AboveZero(value, nameof(InnerFactor)); } = 1;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Scheduler;

    /// <summary>One decay event, now.</summary>
    public void Apply(IOptimizer optimizer)
    {
        ArgumentNullException.ThrowIfNull(optimizer);
        // A schedule works out the rate from the base rate.
        foreach (ParameterGroup group in optimizer.Groups)
            (group.BaseLearningRate, group.LearningRate) = (group.BaseLearningRate / Factor, group.LearningRate / Factor);
        (optimizer as AucOptimizer)?.Decay(InnerFactor);
    }

    /// <inheritdoc/>
    public override void OnEpochStart(IRunContext run)
    {
        ArgumentNullException.ThrowIfNull(run);
        if (_epochs.Contains(run.Epoch) || Fractions.Any(share => (int)(share * TotalEpochs(run)) == run.Epoch))
        {
            foreach (IOptimizer optimizer in run.Optimizers)
                Apply(optimizer);
        }
    }

    private static int TotalEpochs(IRunContext run) =>
        run.Config.TotalEpochs
        ?? throw new InvalidOperationException("DecayAtEpochs has Fractions, and the run's number of epochs is unknown. Set Epochs, or name the epochs themselves.");
}
