namespace TrainLoop.TaskGraph;

/// <summary>A node made of functions, each of which is given the node.</summary>
/// <param name="compute">Computes the output; without it, the output is the type's default.</param>
public sealed class DelegateNode<T>(Func<DelegateNode<T>, T>? compute = null) : TaskNode<T>
{
    /// <summary>Whatever the functions share, by name. It is not saved.</summary>
    public IDictionary<string, object?> Resources { get; } = new Dictionary<string, object?>();

    /// <inheritdoc cref="TaskNode.Backward"/>
    public Action<DelegateNode<T>>? OnBackward { get; init; }

    /// <inheritdoc cref="TaskNode.Update"/>
    public Action<DelegateNode<T>>? OnUpdate { get; init; }

    /// <inheritdoc cref="TaskNode.EpochStart"/>
    public Action<DelegateNode<T>>? OnEpochStart { get; init; }

    /// <inheritdoc cref="TaskNode.EpochEnd"/>
    public Action<DelegateNode<T>>? OnEpochEnd { get; init; }

    /// <inheritdoc cref="TaskNode.Prepare"/>
    public Action<DelegateNode<T>>? OnPrepare { get; init; }

    /// <inheritdoc cref="TaskNode.CleanUp"/>
    public Action<DelegateNode<T>>? OnCleanUp { get; init; }

    /// <inheritdoc cref="TaskNode.DryRun"/>
    public Action<DelegateNode<T>>? OnDryRun { get; init; }

    /// <summary>One of the <see cref="Resources"/>.</summary>
    /// <exception cref="KeyNotFoundException">There is none of that name.</exception>
    /// <exception cref="InvalidCastException">It has another type.</exception>
    public TResource Resource<TResource>(string name) => Resources.TryGetValue(name, out object? resource)
        ? OutputCache.Cast<TResource>(resource, "The resource", name)
        : throw new KeyNotFoundException($"There is no resource '{name}'. The node has: {Quoted(Resources.Keys)}.");

    /// <inheritdoc/>
    public override void Backward() => OnBackward?.Invoke(this);

    /// <inheritdoc/>
    public override void Update() => OnUpdate?.Invoke(this);

    /// <inheritdoc/>
    public override void EpochStart() => OnEpochStart?.Invoke(this);

    /// <inheritdoc/>
    public override void EpochEnd() => OnEpochEnd?.Invoke(this);

    /// <inheritdoc/>
    public override void Prepare() => OnPrepare?.Invoke(this);

    /// <inheritdoc/>
    public override void CleanUp() => OnCleanUp?.Invoke(this);

    /// <inheritdoc/>
    public override void DryRun() => OnDryRun?.Invoke(this);

    /// <inheritdoc/>
    protected override T Compute() => compute is null ? default! : compute(this);
}
