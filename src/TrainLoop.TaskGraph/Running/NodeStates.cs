namespace TrainLoop.TaskGraph;

/// <summary>The nodes' states in a checkpoint: those of rank 0, and of the other ranks those that differ from it.</summary>
/// <param name="graph">The checkpoint's section for the graph.</param>
/// <param name="world">The ranks that save or load.</param>
internal sealed class NodeStates(StateBag graph, IProcessGroup world)
{
    private const string RanksKey = "ranks";

    /// <summary>The nodes for which any rank has saved something.</summary>
    public string[] Keys => [.. Enumerable.Range(0, Ranks).SelectMany(rank => Of(rank).Names).Select(name => Uri.UnescapeDataString(name.Split('/')[0])).Distinct()];

    private int Ranks => graph.Contains(RanksKey) ? graph.GetInt32(RanksKey) : 1;

    /// <summary>Every rank calls it, and afterwards rank 0 has the whole.</summary>
    public void Save(NodeEntry[] entries)
    {
        foreach (NodeEntry entry in entries)
            Save(entry.Node, Of(0).Section(NameOf(entry)));
        // Optimizers are large, and the same on all ranks.
        string[] names = [.. entries.Where(entry => world.Size > 1 && entry.Node is not IModuleNode).Select(NameOf)];
        if (names.Length == 0)
            return;
        string[] digests = Array.ConvertAll(names, name => StateMessage.Digest(Of(0).Section(name)));
        string[] ofMain = world.FromMainRank(() => string.Join(' ', digests), "the nodes' state")!.Split(' ');
        world.Gather(SaveDiffering, theirs => theirs.CopyTo(graph), "the nodes' state");
        graph.Set(RanksKey, world.Size);

        void SaveDiffering(StateBag message)
        {
            foreach (string name in names.Where((_, index) => digests[index] != ofMain[index]))
            {
                // The mark tells an empty state from one that is like rank 0's.
                message.Section(SectionOf(world.Rank)).Set(name, true);
                Of(0).Section(name).CopyTo(message.Section(SectionOf(world.Rank)).Section(name));
            }
        }
    }

    public void Load(NodeEntry entry, bool strict, string path)
    {
        (string name, TaskNode node) = (NameOf(entry), entry.Node);
        if (world.Rank == 0 && Ranks != world.Size && Enumerable.Range(1, Ranks - 1).Any(rank => Of(rank).Contains(name)))
            Warn(Invariant($"The state of '{entry.Key}' differed between the {Ranks} ranks of {path}, and only rank 0's is taken up. To carry on exactly, resume on {Ranks} ranks."));
        StateBag own = Of(Ranks == world.Size && Of(world.Rank).Contains(name) ? world.Rank : 0).Section(name);
        if (own.Names.Count == 0)
            return;
        node.Context.Graph.Calls.Call(node.Name, nameof(TaskNode.LoadState), own, state =>
        {
            if (node is IModuleNode module)
                module.Learner.LoadState(state, strict, node.Name);
            else
                node.LoadState(state, strict);
        });
    }

    public static bool HasState(TaskNode node)
    {
        using var state = new StateBag();
        Save(node, state);
        return state.Names.Count > 0;
    }

    // Nodes may share a module, so its weights are kept apart from their states.
    private static void Save(TaskNode node, StateBag state) =>
        node.Context.Graph.Calls.Call<StateBag>(node.Name, nameof(TaskNode.SaveState), state, node is IModuleNode module ? module.Learner.SaveState : node.SaveState);

    private static string NameOf(NodeEntry entry) => Uri.EscapeDataString(entry.Key);

    private static string SectionOf(int rank) => rank == 0 ? "nodes" : Invariant($"nodes_of_rank_{rank}");

    private StateBag Of(int rank) => graph.Section(SectionOf(rank));
}
