namespace TrainLoop;

/// <summary>Another rank failed or left, or the ranks no longer do the same thing. Every rank that is left gets it at the same point.</summary>
/// <param name="rank">The first rank that is to blame.</param>
/// <param name="message">What happened there.</param>
public sealed class RankFailedException(int rank, string message) : Exception(message)
{
    /// <summary>The first rank that is to blame.</summary>
    public int Rank => rank;
}
