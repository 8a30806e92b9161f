using System.Reflection;

namespace TrainLoop.TaskGraph;

/// <summary>What the tasks of one mode have finished.</summary>
/// <param name="Steps">Optimizer updates, or evaluated batches.</param>
/// <param name="Epochs">Epochs, simulated ones too.</param>
/// <param name="Iterations">Trips through the nodes.</param>
public readonly record struct GraphCounters(long Steps, int Epochs, long Iterations);

/// <summary>Holds the data, modules, losses and metrics of all tasks as tagged nodes. Each task selects the nodes that it needs.</summary>
public sealed partial class TaskGraph : IDisposable
{
    private readonly OrderedDictionary<string, NodeEntry> _entries = [];
    private readonly Dictionary<string, ExecutableGraph> _selections = [];
    private readonly HashSet<ExecutableGraph> _withOutputs = [];
    private ExecutableGraph? _current;
    private bool _isDisposed;

    /// <summary>An empty graph.</summary>
    public TaskGraph() => History = new(() => (Rounds.Current(this), Training.Steps));

    /// <summary>The iterations that make one training step. An epoch's last step may have fewer.</summary>
    public int Accumulate { get; init => field = (int)Require.Positive(value, nameof(Accumulate)); } = 1;

    /// <summary>What the training tasks of all runs have finished.</summary>
    public GraphCounters Training { get; internal set; }

    /// <summary>What the evaluation tasks of all runs have finished.</summary>
    public GraphCounters Evaluation { get; internal set; }

    /// <summary>What the runs have recorded.</summary>
    public History History { get; }

    /// <summary>The nodes' keys, such as <c>a,train/loss</c>, in the order added.</summary>
    public IReadOnlyList<string> Keys => [.. _entries.Keys];

    /// <summary>The nodes that are running or ran last; before that, all of them.</summary>
    public ExecutableGraph Current { get => _current ?? Select(); internal set => _current = value; }

    /// <summary>Their outputs, which stay readable until the next iteration.</summary>
    public OutputCache Outputs => Current.Outputs;

    /// <summary>Set it to have every call of a node timed.</summary>
    public NodeTimings? Timings { get => Calls.Timings; set => Calls.Timings = value; }

    internal NodeCalls Calls { get; } = new();

    internal IterationTensors Tensors { get; } = new();

    /// <summary>Each node once, under its first key.</summary>
    internal IEnumerable<NodeEntry> Entries => _entries.Values.DistinctBy(entry => entry.Node, ReferenceEqualityComparer.Instance);

    /// <summary>The one node of a name among those that some tags select.</summary>
    /// <param name="key">As in <c>train,a/loss</c> or <c>*/model</c>. A node whose key this is wins over its namesakes.</param>
    /// <exception cref="FormatException">The text is no key.</exception>
    /// <exception cref="KeyNotFoundException">No node matches.</exception>
    /// <exception cref="AmbiguousMatchException">Several do.</exception>
    public TaskNode this[string key]
    {
        get
        {
            ArgumentNullException.ThrowIfNull(key);
            if (key.Split('/') is not [var tags, { Length: > 0 } name] || !tags.Split(',').All(TagSet.IsValid))
                throw new FormatException($"'{Printable(key)}' is no key. Write tags with commas between them, a slash and a name, as in 'train,a/loss' or '*/model'.");
            var query = new TagSet(tags.Split(','));
            if (_entries.TryGetValue($"{query.Text}/{name}", out NodeEntry? exact))
                return exact.Node;
            NodeEntry[] matches = [.. Taken(query).Where(entry => entry.Node.Name == name)];
            return (matches.Length > 1 ? Array.FindAll(matches, entry => !entry.Tags.IsOnlyStar) : matches).DistinctBy(entry => entry.Node).ToArray() switch
            {
                [var only] => only.Node,
                [] => throw new KeyNotFoundException($"No node matches '{key}'. The graph has: {Quoted(Keys)}."),
                var several => throw new AmbiguousMatchException($"'{key}' matches {Quoted(several.Select(entry => entry.Key))}. Use one of these."),
            };
        }
    }

    /// <summary>Adds a node.</summary>
    /// <param name="name">What other nodes ask for. Nodes under different tags may share it.</param>
    /// <param name="node">The node.</param>
    /// <param name="tags">A task selects it if it has all of the plain tags, or one of the <c>#tags</c>. By default <c>*</c>, which every task selects.</param>
    /// <returns>A handle for its output.</returns>
    /// <exception cref="ArgumentException">The key is taken, a tag is malformed, or the node has another name or graph.</exception>
    public NodeHandle<T> Add<T>(string name, TaskNode<T> node, params IEnumerable<string> tags)
    {
        Add(name, (TaskNode)node, tags);
        return new(node);
    }

    /// <summary>Adds a function as a node.</summary>
    public NodeHandle<T> Add<T>(string name, Func<T> compute, params IEnumerable<string> tags)
    {
        ArgumentNullException.ThrowIfNull(compute);
        return Add(name, new DelegateNode<T>(_ => compute()), tags);
    }

    /// <summary>Adds a function that wants to know about the run.</summary>
    public NodeHandle<T> Add<T>(string name, Func<NodeContext, T> compute, params IEnumerable<string> tags)
    {
        ArgumentNullException.ThrowIfNull(compute);
        return Add(name, new DelegateNode<T>(node => compute(node.Context)), tags);
    }

    /// <summary>Adds a node without an output.</summary>
    public void Add(string name, TaskNode node, params IEnumerable<string> tags) => Add(name, node, new TagSet(tags), place: null);

    /// <summary>The nodes that a task with these tags runs. The same tags give the same object until a node is added.</summary>
    /// <param name="tags">By default <c>*</c>, which takes everything.</param>
    /// <exception cref="ArgumentException">Two of the nodes have one name.</exception>
    public ExecutableGraph Select(params IEnumerable<string> tags) => Select(new TagSet(tags));

    /// <summary>Frees the latest outputs and the optimizers' state. The modules stay usable.</summary>
    public void Dispose()
    {
        if (_isDisposed)
            return;
        RequireIdle(nameof(Dispose));
        EndByHand();
        ForgetIteration();
        foreach (IModuleNode node in Entries.Select(entry => entry.Node).OfType<IModuleNode>())
            node.Learner.Dispose();
        _isDisposed = true;
    }

    internal void Add(string name, TaskNode node, TagSet tags, Action<TagSet>? place)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(node);
        RequireIdle(nameof(Add));
        if (name.Any(letter => letter == '/' || char.IsControl(letter)))
            throw new ArgumentException($"'{Printable(name)}' cannot be a node's name. Use one without slashes or control characters.", nameof(name));
        string key = $"{tags.Group}/{name}";
        if (_entries.ContainsKey(key))
            throw new ArgumentException($"The graph has a node '{key}' already. Give this one another name or other tags.", nameof(name));
        EndByHand();
        node.Join(this, name);
        place?.Invoke(tags);
        _entries[key] = new(key, node, tags);
        _selections.Clear();
    }

    internal ExecutableGraph Select(TagSet query) => _selections.GetValueOrDefault(query.Text) ?? (_selections[query.Text] = new(this, query, Taken(query)));

    internal IEnumerable<NodeEntry> Taken(TagSet query) => _entries.Values.Where(entry => entry.Tags.IsTakenBy(query));

    /// <summary>The first data node is shuffled as a loop would shuffle it. Others must not be paired with it by accident.</summary>
    internal int SeedOfData(string name) =>
        unchecked((Runner?.Options.Seed ?? 0) + Entries.Where(entry => entry.Node is IDataNode).Select(entry => entry.Node.Name).Distinct().TakeWhile(other => other != name).Count());

    internal bool IsIterating(ExecutableGraph selection) => Tensors.IsCollecting && _current == selection;

    /// <summary>Outside an iteration too, handles lead to the nodes of the selection that was asked, and the tensors last until the next one.</summary>
    internal object? OnDemand(ExecutableGraph selection, Func<object?> compute)
    {
        (ExecutableGraph? outer, _current) = (_current, selection);
        _withOutputs.Add(selection);
        try
        {
            return Tensors.Keep(compute);
        }
        finally
        {
            _current = outer;
        }
    }

    internal void ForgetIteration()
    {
        foreach (ExecutableGraph selection in _withOutputs)
            selection.ForgetIteration();
        Tensors.Release();
        _withOutputs.Clear();
        if (_current is not null)
            _withOutputs.Add(_current);
    }
}

internal sealed record NodeEntry(string Key, TaskNode Node, TagSet Tags);
