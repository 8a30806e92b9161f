namespace TrainLoop;

/// <summary>What a schedule counts.</summary>
public enum ScheduleUnit
{
    /// <summary>Optimizer updates; skipped steps do not count.</summary>
    Step,

    /// <summary>Epochs.</summary>
    Epoch,
}

/// <summary>The learning rate as a function of the position in the run. It has no state, so a run can start anywhere.</summary>
public abstract partial class Schedule(ScheduleUnit unit = ScheduleUnit.Step)
{
    /// <summary>What <see cref="SchedulePoint.Time"/> counts.</summary>
    public ScheduleUnit Unit => unit;

    /// <summary>A schedule from a function that returns the rate.</summary>
    public static Schedule Of(Func<SchedulePoint, double> rate, ScheduleUnit unit = ScheduleUnit.Step) =>
        new FunctionSchedule(rate ?? throw new ArgumentNullException(nameof(rate)), unit);

    /// <summary>The learning rates of a TorchSharp scheduler, for any optimizer. What it does to momentum is not taken over.</summary>
    /// <param name="create">As in <c>optimizer => torch.optim.lr_scheduler.StepLR(optimizer, 10)</c>.</param>
    /// <param name="unit">How often the scheduler steps.</param>
    public static Schedule FromTorchSharp(Func<optim.Optimizer, optim.lr_scheduler.LRScheduler> create, ScheduleUnit unit = ScheduleUnit.Step) =>
        new TorchSharpSchedule(create ?? throw new ArgumentNullException(nameof(create)), unit);

    /// <summary>The learning rate at a point.</summary>
    public abstract double RateAt(SchedulePoint point);

    /// <summary>Sets a group's hyperparameters for a point; by default, only its learning rate.</summary>
    public virtual void Apply(ParameterGroup group, SchedulePoint point)
    {
        ArgumentNullException.ThrowIfNull(group);
        group.LearningRate = RateAt(point);
    }

    /// <summary>The same schedule, entered at <paramref name="time"/>: the run covers what is left of it.</summary>
    public Schedule StartAt(long time)
    {
        Require.NotNegative(time);
        return Seen(at => at with { Time = at.Time + time, RunLength = at.RunLength + time, Step = time == 0 ? at.Step : null }, _ => 1);
    }

    /// <summary>
    /// Climbs in a line from 0 to this schedule's first rate, and then follows it. The schedule's own time starts after the
    /// warm-up, and one that spans the run covers what is left of it. One that counts epochs keeps its time, and its first steps are scaled down.
    /// </summary>
    /// <param name="length">The steps of the warm-up; 0 for none.</param>
    public Schedule WithWarmup(long length)
    {
        Require.NotNegative(length);
        if (Unit == ScheduleUnit.Epoch)
            return Seen(at => at, at => at.Step < length ? (double)at.Step / length : 1);
        return Seen(
            at => at with { Time = Math.Max(0, at.Time - length), RunLength = at.RunLength is { } total ? Math.Max(1, total - length) : null },
            at => at.Time < length ? (double)at.Time / length : 1);
    }

    /// <summary>Also sets the momentum, or Adam's β1.</summary>
    /// <param name="momentum">Its value for the fraction of the run that is done; see <see cref="Anneal"/>.</param>
    /// <param name="groups">The parameter groups to change; by default, all.</param>
    public Schedule WithMomentum(Func<double, double> momentum, params int[] groups) =>
        With(momentum ?? throw new ArgumentNullException(nameof(momentum)), groups, (group, value) => group.Momentum = Require.Fraction(value, nameof(momentum)));

    /// <summary>Also sets the weight decay.</summary>
    /// <param name="weightDecay">Its value for the fraction of the run that is done; see <see cref="Anneal"/>.</param>
    /// <param name="groups">The parameter groups to change; by default, all, those without decay too.</param>
    public Schedule WithWeightDecay(Func<double, double> weightDecay, params int[] groups) =>
        With(weightDecay ?? throw new ArgumentNullException(nameof(weightDecay)), groups, (group, value) => group.WeightDecay = value);

    /// <summary>The rates that a run of <paramref name="length"/> steps or epochs would use.</summary>
    public IReadOnlyList<double> Rates(double baseRate, int length, int group = 0) =>
        [.. Enumerable.Range(0, length).Select(time => RateAt(new SchedulePoint(baseRate, time, length, group)))];

    private static double FractionDone(SchedulePoint at, long? length = null) => Math.Min(1, (double)at.Time / (length ?? at.Total));

    private FunctionSchedule Seen(Func<SchedulePoint, SchedulePoint> from, Func<SchedulePoint, double> factor) =>
        new(at => factor(at) * RateAt(from(at)), Unit, (group, at) => Apply(group, from(at)));

    private FunctionSchedule With(Func<double, double> curve, int[] groups, Action<ParameterGroup, double> set) => new(RateAt, Unit, (group, at) =>
    {
        Apply(group, at);
        if (groups.Length == 0 || groups.Contains(at.Group))
            set(group, curve(FractionDone(at)));
    });

    private sealed class FunctionSchedule(Func<SchedulePoint, double> rate, ScheduleUnit unit, Action<ParameterGroup, SchedulePoint>? setOthers = null) : Schedule(unit)
    {
        public override double RateAt(SchedulePoint point) => rate(point);

        public override void Apply(ParameterGroup group, SchedulePoint point)
        {
            setOthers?.Invoke(group, point);
            base.Apply(group, point);
        }
    }
}
