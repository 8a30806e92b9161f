namespace TrainLoop.Ranks;

/// <summary>Another rank failed or left, or the ranks no longer do the same thing. Every rank that is left gets it at the same point.</summary>
/// <param name="rank">The first rank that is to blame.</param>
/// <param name="message">What happened there.</param>
/// <param name="cause">Its error, if that rank is a thread of this process.</param>
public sealed class RankFailedException(int rank, string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>The first rank that is to blame.</summary>
    public int Rank => rank;

    internal static string Describe(Exception cause) => $"{cause.GetType().Name}: {cause.Message}";

    internal static RankFailedException Of(int rank, int size, string description, Exception? cause = null) => new(rank, Invariant($"Rank {rank} of {size} failed. {description}"), cause);
}
