namespace TrainLoop.TaskGraph;

/// <summary>A graph in the core's checkpoint file: each module's tensors once, and the rest as state. docs/task-graph.md describes it.</summary>
internal sealed class GraphCheckpoint(TaskGraph graph, string path) : IDisposable
{
    private const int Version = 1;
    private const string VersionKey = "graph/version";

    private readonly Snapshot _snapshot = new();

    public string Path => path;

    /// <summary>How far the tasks had come; empty if no run was saved.</summary>
    public StateBag Run => _snapshot.State.Section("graph/run");

    public static Snapshot Capture(TaskGraph graph, TagSet query, Action<StateBag> saveRun)
    {
        var snapshot = new Snapshot();
        try
        {
            StateBag state = snapshot.State;
            state.Set(VersionKey, Version);
            state.SetInt64s("graph/counters", [.. Numbers(graph.Training), .. Numbers(graph.Evaluation), graph.FinishedRounds]);
            graph.History.SaveState(state.Section("graph/history"));
            new GraphModules(graph, query).SaveWeights(snapshot.Weights);
            new NodeStates(state.Section("graph"), graph.World).Save([.. Chosen(graph, query)]);
            saveRun(state.Section("graph/run"));
            return snapshot;
        }
        catch
        {
            snapshot.Dispose();
            throw;
        }

        static long[] Numbers(GraphCounters counters) => [counters.Steps, counters.Epochs, counters.Iterations];
    }

    public static GraphCheckpoint Read(TaskGraph graph, string path, bool weightsOnly = false) => FromMainRank(graph, read => read(path), weightsOnly)!;

    /// <summary>What rank 0 finds, on every rank: the others may not see its disk.</summary>
    public static GraphCheckpoint? FromMainRank(TaskGraph graph, Func<Func<string, GraphCheckpoint>, GraphCheckpoint?> find, bool weightsOnly = false)
    {
        IProcessGroup world = graph.World;
        GraphCheckpoint? checkpoint = null;
        if (world.FromMainRank(() => (checkpoint = find(file => ReadFile(graph, file, weightsOnly)))?.Path, "loading") is not { } path || world.Size == 1)
            return checkpoint;
        checkpoint ??= new(graph, path);
        world.CopyFromMain(checkpoint._snapshot.Weights, "the loaded weights");
        world.CopyFromMain(checkpoint._snapshot.State, "the loaded state");
        return checkpoint;
    }

    /// <summary>Names and shapes are checked before anything changes.</summary>
    public void LoadNodes(TagSet query, bool strict)
    {
        NodeEntry[] chosen = [.. Chosen(graph, query)];
        var states = new NodeStates(_snapshot.State.Section("graph"), graph.World);
        string[] saved = states.Keys;
        Mismatch.Check(
            $"Of the nodes with state, {path}",
            chosen.Where(entry => saved.Contains(entry.Key) || NodeStates.HasState(entry.Node)).Select(entry => entry.Key),
            saved.Where(key => query.IsOnlyStar || Array.Exists(chosen, entry => entry.Key == key)),
            strict);
        var modules = new GraphModules(graph, query);
        using var weights = new StateBag();
        foreach (string name in _snapshot.Weights.Names.Where(name => query.IsOnlyStar || modules.named_children().Any(child => IsOf(child.name, name))))
            weights.Put(name, _snapshot.Weights.GetTensor(name).alias().DetachFromDisposeScope());
        Learner.CheckWeights(modules, weights, strict, path);

        foreach (NodeEntry entry in chosen)
            states.Load(entry, strict, path);
        Weights.CopyMatching(modules, weights);
        foreach ((_, nn.Module module) in modules.named_children().Where(child => weights.Names.Any(saved => IsOf(child.name, saved))))
            GraphModules.MarkLoaded(graph, module);
    }

    public LoadResult LoadWeights(bool strict)
    {
        var modules = new GraphModules(graph);
        LoadResult result = Learner.CheckWeights(modules, _snapshot.Weights, strict, path);
        Weights.CopyMatching(modules, _snapshot.Weights);
        return result;
    }

    public void LoadCounters()
    {
        long[] numbers = _snapshot.State.GetInt64s("graph/counters");
        (graph.Training, graph.Evaluation, graph.FinishedRounds) = (new(numbers[0], (int)numbers[1], numbers[2]), new(numbers[3], (int)numbers[4], numbers[5]), (int)numbers[6]);
        graph.History.LoadState(_snapshot.State.Section("graph/history"));
    }

    public void Dispose() => _snapshot.Dispose();

    private static bool IsOf(string module, string tensor) => tensor.StartsWith($"{module}.", StringComparison.Ordinal);

    private static IEnumerable<NodeEntry> Chosen(TaskGraph graph, TagSet query) => graph.Entries.IntersectBy(graph.Taken(query).Select(entry => entry.Node), entry => entry.Node);

    private static GraphCheckpoint ReadFile(TaskGraph graph, string path, bool weightsOnly)
    {
        using var file = new SnapshotReader(path);
        var checkpoint = new GraphCheckpoint(graph, path);
        try
        {
            StateBag state = checkpoint._snapshot.State;
            if (!weightsOnly)
                file.ReadState(state);
            if (!weightsOnly && !state.Contains(VersionKey))
                throw new InvalidDataException($"{path} is no checkpoint of a task graph. To take its weights, load them into the module itself.");
            if (!weightsOnly && state.GetInt64(VersionKey) > Version)
                throw new NotSupportedException(Invariant($"{path} has task graph format {state.GetInt64(VersionKey)}, and this package reads formats up to {Version}. Update the package."));
            file.ReadWeights(file.Weights.Keys, checkpoint._snapshot.Weights);
            return checkpoint;
        }
        catch
        {
            checkpoint.Dispose();
            throw;
        }
    }
}
