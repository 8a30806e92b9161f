namespace TrainLoop.Callbacks;

/// <summary>
/// Lowers the learning rate when a value has stopped improving, by PyTorch's rule. It lowers each group's base rate, so a schedule
/// carries on from the lower one.
/// </summary>
/// <param name="monitor">A name in the history.</param>
/// <param name="patience">The evaluations in a row without improvement that are tolerated; the next one lowers the rate.</param>
/// <param name="factor">Multiplies the rate.</param>
public sealed class ReduceOnPlateau(string monitor = "val/loss", int patience = 10, double factor = 0.1) : MonitorCallback(monitor)
{
    private const double SmallestChange = 1e-8;

    private readonly double _patience = Require.NotNegative(patience), _factor = Require.Fraction(factor);
    private double _toBeat = double.NaN;
    private int _badInARow, _cooldownLeft;

    /// <summary>An improvement must exceed this share of the best value's size. For an absolute threshold, set it to 0 and use <see cref="MonitorCallback.MinDelta"/>.</summary>
    public double RelativeDelta { get; init => field = Require.Fraction(value, nameof(RelativeDelta)); } = 1e-4;

    /// <summary>The evaluations after a reduction that do not count as bad.</summary>
    public int Cooldown { get; init => field = (int)Require.NotNegative(value, nameof(Cooldown)); }

    /// <summary>The base rate is not lowered below this.</summary>
    public double MinRate { get; init => field = Require.NotNegative(value, nameof(MinRate)); }

    /// <summary>Where to say that the rate was lowered; by default, nowhere.</summary>
    public TextWriter? Messages { get; init; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Scheduler;

    /// <inheritdoc/>
    public override void Reset()
    {
        base.Reset();
        (_toBeat, _badInARow, _cooldownLeft) = (double.NaN, 0, 0);
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        base.SaveState(state);
        state.Set("to_beat", _toBeat);
        state.Set("bad_in_a_row", _badInARow);
        state.Set("cooldown_left", _cooldownLeft);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state)
    {
        base.LoadState(state);
        (_toBeat, _badInARow, _cooldownLeft) = (state.GetDouble("to_beat"), state.GetInt32("bad_in_a_row"), state.GetInt32("cooldown_left"));
    }

    /// <inheritdoc/>
    protected override void OnValue(IRunContext run, double value, bool isBest)
    {
        // Whichever way is better, one of the two margins lies on that side.
        bool hasImproved = double.IsNaN(_toBeat) ? !double.IsNaN(value) : IsBetter(value, _toBeat * (1 + RelativeDelta)) && IsBetter(value, _toBeat * (1 - RelativeDelta));
        _toBeat = hasImproved ? value : _toBeat;
        _badInARow = hasImproved || _cooldownLeft > 0 ? 0 : _badInARow + 1;
        _cooldownLeft = Math.Max(0, _cooldownLeft - 1);
        if (_badInARow <= _patience)
            return;
        (_badInARow, _cooldownLeft) = (0, Cooldown);
        foreach ((int index, ParameterGroup group) in run.Optimizers.SelectMany(optimizer => optimizer.Groups).Index())
        {
            double lower = Math.Max(group.BaseLearningRate * _factor, MinRate);
            if (group.BaseLearningRate - lower <= SmallestChange)
                continue;
            (group.LearningRate, group.BaseLearningRate) = (lower * (group.LearningRate / group.BaseLearningRate), lower);
            if (run.IsMainRank)
                Messages?.WriteLine(Printable(Invariant($"{Monitor} has stopped improving; the base learning rate of group {index} is now {lower:G6}")));
        }
    }
}
