namespace TrainLoop;

/// <summary>How often something happens in a run.</summary>
public sealed record Every
{
    private Every(ScheduleUnit? unit, long interval) => (Unit, Interval) = (unit, interval);

    /// <summary>Not at all.</summary>
    public static Every Never { get; } = new(null, 0);

    internal ScheduleUnit? Unit { get; }

    internal long Interval { get; }

    /// <summary>After every n-th epoch.</summary>
    public static Every Epochs(int count = 1) => new(ScheduleUnit.Epoch, Require.Positive(count));

    /// <summary>After every n-th optimizer update.</summary>
    public static Every Steps(long count) => new(ScheduleUnit.Step, Require.Positive(count));

    /// <inheritdoc/>
    public override string ToString() => Unit is null ? "never" : Invariant($"every {Interval} {(Unit == ScheduleUnit.Step ? "steps" : "epochs")}");

    internal bool IsDue(ScheduleUnit unit, long finished) => Unit == unit && finished % Interval == 0;
}
