namespace TrainLoop;

// Schedules that start at the base rate.
public abstract partial class Schedule
{
    /// <summary>The base rate throughout: a start for <see cref="WithWarmup"/> and <see cref="WithMomentum"/>.</summary>
    public static Schedule Constant(ScheduleUnit unit = ScheduleUnit.Step) => Of(at => at.BaseRate, unit);

    /// <summary>Multiplies the rate by <paramref name="gamma"/> after every <paramref name="size"/> epochs.</summary>
    public static Schedule Step(long size, double gamma = 0.1, ScheduleUnit unit = ScheduleUnit.Epoch)
    {
        Require.Positive(size);
        Require.NotNegative(gamma);
        return Lambda(time => Math.Pow(gamma, time / size), unit);
    }

    /// <summary>Multiplies the rate by <paramref name="gamma"/> at each milestone, twice at one that is given twice.</summary>
    public static Schedule MultiStep(IEnumerable<long> milestones, double gamma = 0.1, ScheduleUnit unit = ScheduleUnit.Epoch)
    {
        ArgumentNullException.ThrowIfNull(milestones);
        long[] times = [.. milestones];
        Require.NotNegative(times.DefaultIfEmpty().Min(), nameof(milestones));
        Require.NotNegative(gamma);
        return Lambda(time => Math.Pow(gamma, times.Count(milestone => milestone <= time)), unit);
    }

    /// <summary>Multiplies the rate by <paramref name="gamma"/> after every epoch.</summary>
    public static Schedule Exponential(double gamma, ScheduleUnit unit = ScheduleUnit.Epoch) => Step(1, gamma, unit);

    /// <summary>The base rate times a function of the time.</summary>
    public static Schedule Lambda(Func<long, double> factor, ScheduleUnit unit = ScheduleUnit.Epoch)
    {
        ArgumentNullException.ThrowIfNull(factor);
        return Of(at => at.BaseRate * factor(at.Time), unit);
    }

    /// <summary>The base rate at first; at each later time, the rate before times a function of the time.</summary>
    public static Schedule Multiplicative(Func<long, double> factor, ScheduleUnit unit = ScheduleUnit.Epoch) =>
        Lambda(new RunningProduct(factor ?? throw new ArgumentNullException(nameof(factor))).UpTo, unit);

    /// <summary>A schedule for each parameter group, in the groups' order. All must count the same unit.</summary>
    public static Schedule PerGroup(params IEnumerable<Schedule> schedules)
    {
        Schedule[] all = [.. schedules];
        if (all.Select(schedule => schedule.Unit).Distinct().Count() != 1)
            throw new ArgumentException("Give at least one schedule, and let all count steps or all count epochs.", nameof(schedules));
        Schedule For(SchedulePoint at) => all.ElementAtOrDefault(at.Group)
            ?? throw new InvalidOperationException(Invariant($"Schedule.PerGroup has no schedule for parameter group {at.Group}. Give it one for each group, starting with group 0."));
        return new FunctionSchedule(at => For(at).RateAt(at), all[0].Unit, (group, at) => For(at).Apply(group, at));
    }

    /// <summary>The base rate times a function of the fraction that is done. Its last value holds afterwards.</summary>
    /// <param name="factor">See <see cref="Anneal"/>.</param>
    /// <param name="length">By default, the run's.</param>
    /// <param name="unit">What the schedule counts.</param>
    public static Schedule Along(Func<double, double> factor, long? length = null, ScheduleUnit unit = ScheduleUnit.Step)
    {
        ArgumentNullException.ThrowIfNull(factor);
        Require.Positive(length ?? 1, nameof(length));
        return Of(at => at.BaseRate * factor(FractionDone(at, length)), unit);
    }

    /// <summary>A line from the base rate down to 0 at <paramref name="length"/>, by default the end of the run.</summary>
    public static Schedule Linear(long? length = null, ScheduleUnit unit = ScheduleUnit.Step) => Along(Anneal.Linear(1, 0), length, unit);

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

    /// <summary>Remembers the last product, so that a run does not multiply from the start at every step.</summary>
    private sealed class RunningProduct(Func<long, double> factor)
    {
        private readonly Lock _gate = new();
        private (long Time, double Product) _last = (0, 1);

        public double UpTo(long time)
        {
            lock (_gate)
            {
                if (time < _last.Time)
                    _last = (0, 1);
                while (_last.Time < time)
                    _last = (_last.Time + 1, _last.Product * factor(_last.Time + 1));
                return _last.Product;
            }
        }
    }
}
