using System.Globalization;

namespace TrainLoop.Callbacks;

/// <summary>What the sender does about a call that failed.</summary>
public enum DeliveryRecovery
{
    /// <summary>It makes the call again, as it does after any other exception.</summary>
    Retry,

    /// <summary>It drops what the call carried, and goes on with the next.</summary>
    Skip,

    /// <summary>It sends nothing more in this run.</summary>
    GiveUp,
}

/// <summary>A service did not take something. A tracker or store of your own throws this to say what should happen next.</summary>
/// <param name="message">What went wrong. It is shown, so it must hold no secret.</param>
/// <param name="recovery">What the sender should do.</param>
/// <param name="retryAfter">How long the service wants to be left alone.</param>
public sealed class DeliveryException(string message, DeliveryRecovery recovery = DeliveryRecovery.Retry, TimeSpan? retryAfter = null) : Exception(message)
{
    /// <summary>What the sender should do.</summary>
    public DeliveryRecovery Recovery => recovery;

    /// <summary>How long the service wants to be left alone.</summary>
    public TimeSpan? RetryAfter => retryAfter;

    internal int? Status { get; private init; }

    internal static DeliveryException OfStatus(int status, string detail, string? retryAfter)
    {
        DeliveryRecovery recovery = status switch
        {
            408 or 409 or 429 or (>= 500 and not 501) => DeliveryRecovery.Retry,
            (>= 300 and < 400) or 401 or 403 or 404 or 410 => DeliveryRecovery.GiveUp,
            _ => DeliveryRecovery.Skip,
        };
        string remedy = status is 401 or 403 ? "; check the key and what it may do" : recovery == DeliveryRecovery.GiveUp ? "; check the address" : "";
        return new(Invariant($"the server answered {status}{(detail.Length > 0 ? $" ({detail})" : "")}{remedy}"), recovery, ParseWait(retryAfter)) { Status = status };
    }

    /// <summary>Seconds or a date. .NET's own parser refuses the fractions that some services send.</summary>
    internal static TimeSpan? ParseWait(string? header)
    {
        double seconds = double.TryParse(header, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number
            : DateTimeOffset.TryParse(header, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset date) ? (date - DateTimeOffset.UtcNow).TotalSeconds
            : double.NaN;
        return seconds >= 0 ? TimeSpan.FromSeconds(Math.Min(seconds, Courier.LongestWait.TotalSeconds)) : null;
    }
}
