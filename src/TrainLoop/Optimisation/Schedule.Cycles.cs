namespace TrainLoop;

// Schedules that rise as well as fall. The base rate is always the peak.
public abstract partial class Schedule
{
    /// <summary>Half a cosine from the base rate towards <paramref name="minimum"/>, again and again.</summary>
    /// <param name="period">The length of the first fall.</param>
    /// <param name="growth">Each fall is this many times as long as the one before.</param>
    /// <param name="minimum">The rate that each fall approaches.</param>
    /// <param name="unit">What the schedule counts.</param>
    public static Schedule CosineRestarts(long period, int growth = 1, double minimum = 0, ScheduleUnit unit = ScheduleUnit.Step)
    {
        Require.Positive(period);
        Require.Positive(growth);
        Require.NotNegative(minimum);
        double Rate(SchedulePoint at)
        {
            (long time, long length) = (growth == 1 ? at.Time % period : at.Time, period);
            while (time >= length)
                (time, length) = (time - length, length * growth);
            return Anneal.Cosine(at.BaseRate, minimum)((double)time / length);
        }

        return Of(Rate, unit);
    }

    /// <summary>Whole cosine waves between the base rate and 0; half a wave is <see cref="Cosine"/>.</summary>
    /// <param name="waves">How many fit into the length.</param>
    /// <param name="length">By default, the run's.</param>
    public static Schedule CosineWaves(double waves, long? length = null)
    {
        Require.NotNegative(waves);
        return Along(done => Anneal.Cosine(1, 0)(2 * waves * done), length);
    }

    /// <summary>Falls from the base rate along half a cosine <paramref name="cycles"/> times, and is 0 afterwards.</summary>
    /// <param name="cycles">How many falls fit into the length.</param>
    /// <param name="length">By default, the run's.</param>
    public static Schedule HardRestarts(int cycles = 1, long? length = null)
    {
        Require.Positive(cycles);
        Require.Positive(length ?? 1, nameof(length));
        // In whole numbers, since rounding could put a restart at the bottom of the fall before it.
        return Of(at => (length ?? at.Total) is var total && at.Time < total ? Anneal.Cosine(at.BaseRate, 0)((double)(at.Time * cycles % total) / total) : 0);
    }

    /// <summary>Triangles between <paramref name="low"/> and the base rate, while the momentum moves the other way.</summary>
    /// <param name="low">The rate at which each cycle starts.</param>
    /// <param name="up">The steps of each climb.</param>
    /// <param name="down">The steps of each fall; by default, as many.</param>
    /// <param name="cycleDecay">Multiplies the height after each cycle; 0.5 is known as triangular2.</param>
    /// <param name="stepDecay">Multiplies the height after each step.</param>
    /// <param name="height">A further factor of the height, from the cycle and the step, both counted from 0.</param>
    /// <param name="cycleMomentum">False leaves the momentum alone.</param>
    /// <param name="lowMomentum">The momentum, or Adam's β1, at the base rate.</param>
    /// <param name="highMomentum">The same at the low rate.</param>
    public static Schedule Cyclic(
        double low, long up = 2000, long? down = null, double cycleDecay = 1, double stepDecay = 1, Func<long, long, double>? height = null,
        bool cycleMomentum = true, double lowMomentum = 0.8, double highMomentum = 0.9)
    {
        Require.NotNegative(low);
        Require.NotNegative(cycleDecay);
        Require.NotNegative(stepDecay);
        long period = Require.Positive(up) + (long)Require.NotNegative(down ?? up, nameof(down));
        Func<double, double> momentum = Anneal.Linear(Require.Fraction(highMomentum), Require.Fraction(lowMomentum));
        double Climbed(SchedulePoint at)
        {
            (long cycle, long time) = Math.DivRem(at.Time, period);
            double triangle = time <= up ? (double)time / up : (double)(period - time) / (period - up);
            return triangle * Math.Pow(cycleDecay, cycle) * Math.Pow(stepDecay, at.Time) * (height?.Invoke(cycle, at.Time) ?? 1);
        }

        return new FunctionSchedule(
            at => Anneal.Linear(low, at.BaseRate)(Climbed(at)), ScheduleUnit.Step, cycleMomentum ? (group, at) => group.Momentum = momentum(Climbed(at)) : null);
    }

    /// <summary>One climb to the base rate and one long fall, while the momentum moves the other way. The numbers are PyTorch's.</summary>
    /// <param name="length">The steps of the cycle; by default, the run's. The last values hold afterwards.</param>
    /// <param name="peakAt">The share of the cycle that climbs.</param>
    /// <param name="startDivisor">The first rate is the base rate divided by this.</param>
    /// <param name="endDivisor">The last rate is the first divided by this.</param>
    /// <param name="linear">Whether to move along lines rather than cosines.</param>
    /// <param name="cycleMomentum">False leaves the momentum alone.</param>
    /// <param name="lowMomentum">The momentum, or Adam's β1, at the peak.</param>
    /// <param name="highMomentum">The same at both ends.</param>
    public static Schedule OneCycle(
        long? length = null, double peakAt = 0.3, double startDivisor = 25, double endDivisor = 1e4, bool linear = false,
        bool cycleMomentum = true, double lowMomentum = 0.85, double highMomentum = 0.95)
    {
        Require.Positive(length ?? 1, nameof(length));
        Require.Fraction(peakAt);
        Func<double, double, Func<double, double>> move = linear ? Anneal.Linear : Anneal.Cosine;
        double first = 1 / Require.AboveZero(startDivisor), last = first / Require.AboveZero(endDivisor);
        Require.Fraction(lowMomentum);
        Require.Fraction(highMomentum);
        double Between(double start, double peak, double end, SchedulePoint at)
        {
            long total = length ?? at.Total;
            double time = Math.Min(at.Time, total - 1), top = (peakAt * total) - 1;
            return time < top ? move(start, peak)(time / top) : move(peak, end)((time - top) / (total - 1 - top));
        }

        return new FunctionSchedule(
            at => at.BaseRate * Between(first, 1, last, at), ScheduleUnit.Step,
            cycleMomentum ? (group, at) => group.Momentum = Between(highMomentum, lowMomentum, highMomentum, at) : null);
    }

    /// <summary>fastai's one cycle: it peaks after a quarter of the steps, and approaches the base rate divided by 100,000.</summary>
    /// <param name="length">The steps of the cycle; by default, the run's.</param>
    public static Schedule FastAiOneCycle(long? length = null)
    {
        static Func<double, double> Cycle(double start, double peak, double end) => Anneal.Join((0.25, Anneal.Cosine(start, peak)), (0.75, Anneal.Cosine(peak, end)));
        Func<double, double> momentum = Cycle(0.95, 0.85, 0.95);
        return new FunctionSchedule(Along(Cycle(1 / 25.0, 1, 1e-5), length).RateAt, ScheduleUnit.Step, (group, at) => group.Momentum = momentum(FractionDone(at, length)));
    }
}
