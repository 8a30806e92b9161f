namespace TrainLoop.Callbacks;

/// <summary>The ranks on which a callback hears events.</summary>
public sealed class RunOn
{
    private readonly Func<IProcessGroup, bool> _includes;

    private RunOn(Func<IProcessGroup, bool> includes) => _includes = includes;

    /// <summary>Every rank. A callback that changes training, predicts or evaluates needs this.</summary>
    public static RunOn AllRanks { get; } = new(_ => true);

    /// <summary>Rank 0: for a callback that only writes or sends.</summary>
    public static RunOn MainRank { get; } = Rank(0);

    /// <summary>One rank on each machine.</summary>
    public static RunOn LocalMainRank { get; } = new(world => world.LocalRank == 0);

    /// <summary>The rank with this number.</summary>
    public static RunOn Rank(int rank)
    {
        Require.NotNegative(rank);
        return new(world => world.Rank == rank);
    }

    /// <summary>Whether the callback runs on the rank that <paramref name="world"/> belongs to.</summary>
    public bool Includes(IProcessGroup world) => _includes(world ?? throw new ArgumentNullException(nameof(world)));
}
