namespace TrainLoop.TaskGraph;

/// <summary>The nodes' states in a checkpoint: those of rank 0, and of the other ranks those that differ from it.</summary>
/// <param name="graph">The checkpoint's section for the graph.</param>
/// <param name="world">The ranks that save or load.</param>
internal sealed class NodeStates(StateBag graph, IProcessGroup world)
{
    private readonly RankSections _sections = new(graph, "nodes", world);

    /// <summary>The nodes for which any rank has saved something.</summary>
    public string[] Keys => [.. Enumerable.Range(0, _sections.Ranks).SelectMany(rank => _sections.Of(rank).Names).Select(name => Uri.UnescapeDataString(name.Split('/')[0])).Distinct()];

    /// <summary>Every rank calls it, and afterwards rank 0 has the whole.</summary>
    public void Save(NodeEntry[] entries)
    {
        // All ranks write here first, since a node's saving may itself talk to the others.
        StateBag section = _sections.Of(0);
        foreach (NodeEntry entry in entries)
            Save(entry.Node, section.Section(NameOf(entry)));
        // Optimizers are large, and the same on all ranks.
        string[] names = [.. entries.Where(entry => world.Size > 1 && entry.Node is not IModuleNode).Select(NameOf)];
        if (names.Length > 0)
            _sections.AddOtherRanks(names, (name, own) => section.Section(name).CopyTo(own));
    }

    public void Load(NodeEntry entry, bool strict, string path)
    {
        (string name, TaskNode node) = (NameOf(entry), entry.Node);
        _sections.WarnIfLost(name, $"'{entry.Key}'", path);
        StateBag own = _sections.Of(_sections.Ranks == world.Size && _sections.Of(world.Rank).Contains(name) ? world.Rank : 0).Section(name);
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
}
