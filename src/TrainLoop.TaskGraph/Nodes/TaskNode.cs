namespace TrainLoop.TaskGraph;

/// <summary>
/// A part of a task graph, whose hooks do nothing until they are overridden. For one with an output, derive from
/// <see cref="TaskNode{T}"/>. Tensors made in an iteration are disposed when the next one starts.
/// </summary>
public abstract class TaskNode
{
    private NodeContext? _context;

    /// <summary>The node's name, and what it can know about the run.</summary>
    /// <exception cref="InvalidOperationException">The node is in no graph.</exception>
    public NodeContext Context => _context ?? throw new InvalidOperationException($"This {NameOf(GetType())} is in no graph yet. Add it to one first.");

    internal string Name => Context.Name;

    /// <summary>This iteration's output, which is computed at most once. In a task that has selected a namesake instead, it is the namesake's.</summary>
    public object? Forward() => Context.Outputs[Name];

    /// <summary>In training, follows all forward passes and the backward pass of the losses.</summary>
    public virtual void Backward()
    {
    }

    /// <summary>Ends an iteration, in training and evaluation. If the iteration completes a step, the optimizers have made their updates.</summary>
    public virtual void Update()
    {
    }

    /// <summary>An epoch starts. Not repeated when a run carries on in the middle of one.</summary>
    public virtual void EpochStart()
    {
    }

    /// <summary>An epoch's iterations are over.</summary>
    public virtual void EpochEnd()
    {
    }

    /// <summary>A task is about to use the node, and the one before had other nodes or another mode.</summary>
    public virtual void Prepare()
    {
    }

    /// <summary>Follows each <see cref="Prepare"/>, also when the run stops or fails.</summary>
    public virtual void CleanUp()
    {
    }

    /// <summary>Advances as an iteration would, without computing anything.</summary>
    public virtual void DryRun()
    {
    }

    /// <summary>Writes all that the node needs to carry on. Every rank calls it, and gets its own state back.</summary>
    public virtual void SaveState(StateBag state)
    {
    }

    /// <summary>Takes over what <see cref="SaveState"/> wrote.</summary>
    /// <param name="state">Disposed afterwards.</param>
    /// <param name="strict">Whether missing or surplus keys are errors, rather than warnings.</param>
    public virtual void LoadState(StateBag state, bool strict = true) => CheckKeys(state, strict);

    internal void Join(TaskGraph graph, string name)
    {
        if (_context is not null && (_context.Graph != graph || _context.Name != name))
        {
            throw new ArgumentException(_context.Graph != graph
                ? $"The node '{_context.Name}' belongs to another graph. Create a new node for this one."
                : $"The node '{_context.Name}' cannot also be called '{name}'. Create a second node.");
        }

        _context ??= new(graph, name);
    }

    internal virtual object? Produce() => null;

    /// <summary>Before a run's first task, and before its checkpoint is loaded.</summary>
    internal virtual void Open()
    {
    }

    /// <summary>Throws if a task of the run cannot use this node.</summary>
    internal virtual void Check(ExecutableGraph selection, bool training)
    {
    }

    /// <summary>Compares a state's names with the expected ones: a difference is an error if <paramref name="strict"/>, and otherwise a warning.</summary>
    /// <returns>Whether all expected names are there.</returns>
    protected bool CheckKeys(StateBag state, bool strict, params IReadOnlyCollection<string> expected)
    {
        ArgumentNullException.ThrowIfNull(state);
        return Mismatch.Check($"The saved state of '{Name}'", expected, state.Names, strict);
    }
}

/// <summary>A node with an output.</summary>
public abstract class TaskNode<T> : TaskNode
{
    /// <inheritdoc cref="TaskNode.Forward"/>
    public new T Forward() => Context.Outputs.Get<T>(Name);

    internal override object? Produce() => Compute();

    /// <summary>Computes the output. Asking another node for its output is all that it takes to depend on it.</summary>
    protected virtual T Compute() => default!;
}
