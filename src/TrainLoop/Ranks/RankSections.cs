namespace TrainLoop;

/// <summary>Keyed states in a checkpoint: those of rank 0, and of the other ranks only those that differ from it.</summary>
/// <param name="state">Holds the sections of all ranks.</param>
/// <param name="name">What rank 0's section is called.</param>
/// <param name="world">The ranks that save or load.</param>
internal sealed class RankSections(StateBag state, string name, IProcessGroup world)
{
    private const string RanksKey = "ranks";

    /// <summary>The number of ranks that saved.</summary>
    public int Ranks => state.Contains(RanksKey) ? state.GetInt32(RanksKey) : 1;

    public StateBag Of(int rank) => state.Section(SectionOf(rank));

    /// <summary>Every rank calls it, once rank 0 has filled its section. Afterwards rank 0 has the whole.</summary>
    /// <param name="keys">This rank's keys.</param>
    /// <param name="saveOwn">Writes a key's state, on the ranks but 0.</param>
    public void AddOtherRanks(IEnumerable<string> keys, Action<string, StateBag> saveOwn)
    {
        string purpose = $"the {name}' state";
        string[] ofMain = world.FromMainRank(() => string.Join('\0', keys.Select(key => Digest(key, Of(0).Section(key)))), purpose)!.Split('\0');
        world.Gather(SaveDiffering, theirs => theirs.CopyTo(state), purpose);
        state.Set(RanksKey, world.Size);

        void SaveDiffering(StateBag message)
        {
            StateBag section = message.Section(SectionOf(world.Rank));
            foreach (string key in world.Rank == 0 ? [] : keys)
            {
                using var own = new StateBag();
                saveOwn(key, own);
                if (ofMain.Contains(Digest(key, own)))
                    continue;
                // The mark tells an empty state from one that is like rank 0's.
                section.Set(key, true);
                own.CopyTo(section.Section(key));
            }
        }
    }

    /// <summary>Warns if a state differed between the ranks that saved, and another number of ranks loads it.</summary>
    public void WarnIfLost(string key, string subject, string path)
    {
        if (world.Rank == 0 && Ranks != world.Size && Enumerable.Range(1, Ranks - 1).Any(rank => Of(rank).Contains(key)))
            Warn(Invariant($"The state of {subject} differed between the {Ranks} ranks of {path}, and only rank 0's is taken up. To carry on exactly, resume on {Ranks} ranks."));
    }

    private static string Digest(string key, StateBag own) => $"{key} {StateMessage.Digest(own)}";

    private string SectionOf(int rank) => rank == 0 ? name : Invariant($"{name}_of_rank_{rank}");
}
