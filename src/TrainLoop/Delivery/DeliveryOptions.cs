namespace TrainLoop.Callbacks;

/// <summary>How patient a tracker, notifier or mirror is with its service. All sending happens in the background.</summary>
public sealed record DeliveryOptions
{
    /// <summary>How long a call may go without an answer, or a file without moving; 30 seconds by default.</summary>
    public TimeSpan Timeout { get; init => field = Within(value, TimeSpan.FromMilliseconds(1), nameof(Timeout)); } = TimeSpan.FromSeconds(30);

    /// <summary>How often a failed call is repeated before what it carries is dropped; 6 by default.</summary>
    public int Retries { get; init => field = (int)Require.NotNegative(value, nameof(Retries)); } = 6;

    /// <summary>The wait before the first retry; 1 second by default. It doubles up to 16 times that, and <c>Retry-After</c> can lengthen it.</summary>
    public TimeSpan RetryDelay { get; init => field = Within(value, TimeSpan.Zero, nameof(RetryDelay)); } = TimeSpan.FromSeconds(1);

    /// <summary>How long things gather between two rounds of sending; 5 seconds by default.</summary>
    public TimeSpan Interval { get; init => field = Within(value, TimeSpan.FromMilliseconds(1), nameof(Interval)); } = TimeSpan.FromSeconds(5);

    /// <summary>How long the run's end waits for what is left; 30 seconds by default. The wait starts anew while a file is moving, and with each file of a mirror.</summary>
    public TimeSpan FlushTimeout { get; init => field = Within(value, TimeSpan.Zero, nameof(FlushTimeout)); } = TimeSpan.FromSeconds(30);

    /// <summary>The most values that wait to be sent, with each kilobyte of media counted as one; 100,000 by default. More are dropped.</summary>
    public int Capacity { get; init => field = (int)Require.Positive(value, nameof(Capacity)); } = 100_000;

    /// <summary>Whether a failure ends the run with a <see cref="DeliveryException"/>, rather than giving a warning.</summary>
    public bool Strict { get; init; }

    private static TimeSpan Within(TimeSpan value, TimeSpan least, string name) => value >= least && value <= Courier.LongestWait ? value
        : throw new ArgumentOutOfRangeException(name, Invariant($"{name} is {value}. Use a time from {least.TotalMilliseconds} ms to one day."));
}
