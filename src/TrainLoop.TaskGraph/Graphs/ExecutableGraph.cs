using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace TrainLoop.TaskGraph;

/// <summary>The nodes that run together, in the order added and with unique names. <see cref="TaskGraph.Select(IEnumerable{string})"/> gives one.</summary>
[SuppressMessage("Naming", "CA1710", Justification = "It is a graph first, and a list of nodes second.")]
public sealed partial class ExecutableGraph : IEnumerable<TaskNode>, IDisposable
{
    private readonly OrderedDictionary<string, (TaskNode Node, TagSet Tags)> _entries = [];
    private readonly Stack<IDisposable> _undo = new();
    private readonly bool _standsAlone;
    private int _prepared;

    /// <summary>An empty graph of its own, for a caller who drives the iterations.</summary>
    public ExecutableGraph()
        : this(new TaskGraph(), new(null), []) => (_standsAlone, Owner.Current) = (true, this);

    internal ExecutableGraph(TaskGraph owner, TagSet query, IEnumerable<NodeEntry> entries)
    {
        (Owner, Query, Outputs) = (owner, query, new(this));
        foreach (NodeEntry entry in entries)
            Place(entry.Node.Name, entry.Node, entry.Tags);
        Sort();
    }

    /// <summary>The number of nodes.</summary>
    public int Count => _entries.Count;

    /// <summary>The outputs of the latest iteration.</summary>
    public OutputCache Outputs { get; }

    /// <summary>The losses of the latest iteration on this rank, once its forward passes are done.</summary>
    public IReadOnlyDictionary<string, LossValue> Losses =>
        LossNodes.Where(node => node.Term is not null).ToDictionary(node => node.Name, node => new LossValue(node.Weight * node.Term!.Weight, node.Term.Value.Value));

    /// <summary>Their weighted sum.</summary>
    public double TotalLoss => Losses.Values.Sum(loss => loss.Weight * loss.Raw);

    internal TaskGraph Owner { get; }

    internal TagSet Query { get; }

    internal TaskNode[] Nodes { get; private set; } = [];

    internal TaskNode[] DataNodes { get; private set; } = [];

    internal LossNode[] LossNodes { get; private set; } = [];

    internal Learner[] Learners { get; private set; } = [];

    /// <summary>The node of a name.</summary>
    /// <exception cref="KeyNotFoundException">There is none.</exception>
    public TaskNode this[string name] => _entries.TryGetValue(name, out (TaskNode Node, TagSet) entry) ? entry.Node
        : throw new KeyNotFoundException($"There is no node '{name}' under the tags '{Query.Text}', which select {Quoted(_entries.Keys)}. Correct the name or the tags.");

    /// <summary>Whether there is a node of a name.</summary>
    public bool Contains(string name) => _entries.ContainsKey(name);

    /// <summary>Adds a node to a graph of its own. One with tags takes the place of a namesake that has only <c>*</c>, whichever came first.</summary>
    /// <exception cref="ArgumentException">The name is taken, or the node has another name or graph.</exception>
    public void AddNode(string name, TaskNode node, params IEnumerable<string> tags)
    {
        if (!_standsAlone)
            throw new InvalidOperationException("These nodes were selected from a TaskGraph. Add the node there.");
        Owner.Add(name, node, new TagSet(tags), placed => Place(name, node, placed));
        Sort();
    }

    /// <summary>Calls a function for each node in order. A failure names the node and the phase.</summary>
    /// <param name="action">The phase.</param>
    /// <param name="filter">Chooses the nodes; by default, all.</param>
    /// <param name="phase">The phase's name; by default, the function's source text.</param>
    /// <returns>What the function returned for each.</returns>
    public IReadOnlyList<T> Apply<T>(Func<TaskNode, T> action, Func<TaskNode, bool>? filter = null, [CallerArgumentExpression(nameof(action))] string phase = "")
    {
        ArgumentNullException.ThrowIfNull(action);
        return [.. Nodes.Where(node => filter?.Invoke(node) != false).Select(node => Owner.Calls.Call(node.Name, phase, node, action))];
    }

    /// <inheritdoc cref="Apply{T}"/>
    public void Apply(Action<TaskNode> action, Func<TaskNode, bool>? filter = null, [CallerArgumentExpression(nameof(action))] string phase = "")
    {
        ArgumentNullException.ThrowIfNull(action);
        foreach (TaskNode node in Nodes)
        {
            if (filter?.Invoke(node) != false)
                Owner.Calls.Call(node.Name, phase, node, action);
        }
    }

    /// <summary>Cleans up the nodes that ran last and prepares these, unless they are prepared for this mode. <see cref="Iterate"/> does it by itself.</summary>
    public void PrepareNodes(bool training = true) => Owner.ByHand().Prepare(this, training);

    /// <summary>Cleans up the prepared nodes, which gives the modules back their modes and unfreezes them.</summary>
    public void CleanUpNodes() => Owner.ByHand().CleanUp();

    /// <summary>
    /// Makes one step outside a run: all forward passes, then in training all backward passes, then all updates. With
    /// <see cref="TaskGraph.Accumulate"/>, a training step is that many iterations.
    /// </summary>
    /// <returns>False if a node stopped it.</returns>
    public bool Iterate(bool training = true) => Owner.ByHand().Iterate(this, training);

    /// <summary>Moves the nodes on by one iteration, without computing or counting anything.</summary>
    public void DryRun(bool training = true) => Owner.ByHand().DryRun(this, training);

    /// <inheritdoc/>
    public IEnumerator<TaskNode> GetEnumerator() => Nodes.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>For a graph of its own, does what <see cref="TaskGraph.Dispose"/> does. A selection holds nothing.</summary>
    public void Dispose()
    {
        if (_standsAlone)
            Owner.Dispose();
    }

    internal void UndoAtCleanUp(IDisposable change) => _undo.Push(change);

    internal void Prepare() => Apply(PrepareNode, phase: nameof(TaskNode.Prepare));

    /// <summary>Every node that was prepared cleans up, whatever the others do.</summary>
    internal void CleanUp()
    {
        ExceptionDispatchInfo? first = null;
        foreach (TaskNode node in Nodes.Take(Interlocked.Exchange(ref _prepared, 0)))
        {
            try
            {
                Owner.Calls.Call(node.Name, nameof(TaskNode.CleanUp), node, static node => node.CleanUp());
            }
            catch (StopTaskException)
            {
                // The task is over already.
            }
            catch (Exception error)
            {
                first ??= ExceptionDispatchInfo.Capture(error);
            }
        }

        // Backwards, since several nodes may have changed one module.
        while (_undo.TryPop(out IDisposable? change))
            change.Dispose();
        first?.Throw();
    }

    /// <summary>Drops all that refers to an iteration's tensors.</summary>
    internal void ForgetIteration()
    {
        Outputs.Clear();
        foreach (TaskNode node in DataNodes)
            ((IDataNode)node).Forget();
        foreach (LossNode node in LossNodes)
            node.Term = null;
    }

    internal int SamplesBehind(string name)
    {
        TaskNode? source = DataNodes.Length > 1 ? FindAncestors(name, node => node is IDataNode) is [var nearest, ..] ? nearest : DataNodes[0] : DataNodes.FirstOrDefault();
        return source is IDataNode data ? data.Batch?.Count ?? 0 : 1;
    }

    private void PrepareNode(TaskNode node)
    {
        _prepared++;
        node.Prepare();
    }

    private void Place(string name, TaskNode node, TagSet tags)
    {
        if (_entries.TryGetValue(name, out (TaskNode Node, TagSet Tags) other) && other.Node != node && other.Tags.IsOnlyStar == tags.IsOnlyStar)
            throw new ArgumentException($"The tags '{Query.Text}' select two nodes called '{name}', one tagged '{other.Tags.Text}' and one '{tags.Text}'. Rename one, or choose tags that select only one.");
        if (other.Node is null || !tags.IsOnlyStar)
            _entries[name] = (node, tags);
    }

    private void Sort()
    {
        Nodes = [.. _entries.Values.Select(entry => entry.Node)];
        (DataNodes, LossNodes, Learners) = (Array.FindAll(Nodes, node => node is IDataNode), [.. Nodes.OfType<LossNode>()], [.. Nodes.OfType<IModuleNode>().Select(node => node.Learner)]);
    }
}
