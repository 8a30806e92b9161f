namespace TrainLoop;

/// <summary>What a schedule counts.</summary>
public enum ScheduleUnit
{
    /// <summary>Optimizer updates; skipped steps do not count.</summary>
    Step,

    /// <summary>Epochs.</summary>
    Epoch,
}

/// <summary>Where a schedule is asked for its rate.</summary>
/// <param name="BaseRate">The parameter group's base learning rate.</param>
/// <param name="Time">The steps or epochs that are finished.</param>
/// <param name="RunLength">The steps or epochs of the whole run, if known.</param>
/// <param name="Group">The index of the parameter group.</param>
public readonly record struct SchedulePoint(double BaseRate, long Time, long? RunLength = null, int Group = 0)
{
    /// <summary>The run's length, for a schedule that needs it.</summary>
    /// <exception cref="InvalidOperationException">It is not known.</exception>
    public long Total => RunLength ?? throw new InvalidOperationException(
        "The schedule needs the run's length, which a stream of unknown length does not give. Give the schedule a length, or set Steps or IterationsPerEpoch.");
}

/// <summary>The learning rate as a function of the position in the run. It has no state, so a run can start anywhere.</summary>
public abstract class Schedule(ScheduleUnit unit = ScheduleUnit.Step)
{
    /// <summary>What <see cref="SchedulePoint.Time"/> counts.</summary>
    public ScheduleUnit Unit => unit;

    /// <summary>Half a cosine from the base rate down to <paramref name="minimum"/>. After that it rises again, as PyTorch's does.</summary>
    /// <param name="length">The time of the minimum; by default, the end of the run.</param>
    /// <param name="minimum">The lowest rate.</param>
    /// <param name="unit">What the schedule counts.</param>
    public static Schedule Cosine(long? length = null, double minimum = 0, ScheduleUnit unit = ScheduleUnit.Step)
    {
        Require.Positive(length ?? 1, nameof(length));
        Require.NotNegative(minimum);
        return Of(at => minimum + ((at.BaseRate - minimum) * (1 + Math.Cos(Math.PI * at.Time / (length ?? at.Total))) / 2), unit);
    }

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
        return Of(at => RateAt(at with { Time = at.Time + time, RunLength = at.RunLength + time }), Unit);
    }

    /// <summary>The rates that a run of <paramref name="length"/> steps or epochs would use.</summary>
    public IReadOnlyList<double> Rates(double baseRate, int length, int group = 0) =>
        [.. Enumerable.Range(0, length).Select(time => RateAt(new SchedulePoint(baseRate, time, length, group)))];

    private sealed class FunctionSchedule(Func<SchedulePoint, double> rate, ScheduleUnit unit) : Schedule(unit)
    {
        public override double RateAt(SchedulePoint point) => rate(point);
    }
}
