namespace TrainLoop.Reporting;

/// <summary>How fast a run goes, and how long it will take.</summary>
internal sealed class Pace(TimeProvider clock)
{
    // Batches count less as they age, so that the rate follows the machine's load.
    private const double MemorySeconds = 10;

    private readonly long _started = clock.GetTimestamp();
    private readonly (double Samples, double Seconds)[] _recent = new (double, double)[2];
    private long _latest = clock.GetTimestamp();
    private (long Time, double Fraction)? _origin;

    public double Seconds => clock.GetElapsedTime(_started).TotalSeconds;

    public void StartPhase() => _latest = clock.GetTimestamp();

    public void CountBatch(bool isTraining, long samples, double fraction)
    {
        long now = clock.GetTimestamp();
        double seconds = clock.GetElapsedTime(_latest, now).TotalSeconds, kept = Math.Exp(-seconds / MemorySeconds);
        ref (double Samples, double Seconds) recent = ref _recent[isTraining ? 0 : 1];
        (recent, _latest) = (((kept * recent.Samples) + samples, (kept * recent.Seconds) + seconds), now);
        // From the first batch's end: that batch is slow, and a resumed run has not taken the time for its earlier ones.
        _origin ??= (now, fraction);
    }

    public double? SamplesPerSecond(bool isTraining) => _recent[isTraining ? 0 : 1] is ( > 0 and double samples, > 0 and double seconds) ? samples / seconds : null;

    public double? SecondsLeft(double fraction) =>
        _origin is (long time, double start) && fraction > start ? clock.GetElapsedTime(time).TotalSeconds * (1 - fraction) / (fraction - start) : null;
}
