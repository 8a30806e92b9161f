using System.Collections.ObjectModel;

namespace TrainLoop.Callbacks;

/// <summary>A loop's callbacks, listed in the order added. A change made during an event applies from the next one.</summary>
public sealed class CallbackPipeline<TBatch> : Collection<ICallback<TBatch>>
    where TBatch : class, IMiniBatch
{
    private readonly List<ICallback<TBatch>> _suspended = [];
    private readonly IRunContext _run;

    internal CallbackPipeline(IRunContext run) => _run = run;

    /// <summary>Changes whenever the callbacks that should hear an event do.</summary>
    internal int Version { get; private set; }

    internal IProcessGroup World => _run.World;

    /// <summary>The loop's default callbacks. One of the same type in the list takes a default's place.</summary>
    internal IReadOnlyList<ICallback<TBatch>> Defaults
    {
        get => [.. field.Where(builtIn => !this.Any(own => builtIn.GetType().IsInstanceOfType(own) || (builtIn is IShowsProgress && own is IShowsProgress)))];
        set => (field, Version) = (value, Version + 1);
    } = [];

    /// <summary>The first callback of a type in running order, default ones included; null if there is none.</summary>
    public T? Find<T>()
        where T : class => InRunningOrder().OfType<T>().FirstOrDefault();

    /// <summary>Keeps events from all callbacks of a type, until the result is disposed.</summary>
    public IDisposable Suspend<T>() => Suspend([.. InRunningOrder().Where(callback => callback is T)]);

    /// <summary>Keeps events from some callbacks, until the result is disposed.</summary>
    public IDisposable Suspend(params ICallback<TBatch>[] callbacks)
    {
        ICallback<TBatch>[] suspended = [.. callbacks];
        _suspended.AddRange(suspended);
        Version++;
        return new Undo(() =>
        {
            foreach (ICallback<TBatch> callback in suspended)
                _suspended.RemoveAt(_suspended.FindIndex(other => ReferenceEquals(other, callback)));
            Version++;
        });
    }

    /// <summary>Calls a function at an event, until the result is disposed.</summary>
    /// <param name="loopEvent">When to call it.</param>
    /// <param name="action">What to call.</param>
    /// <param name="order">Its place among the callbacks.</param>
    /// <param name="every">Calls it only each n-th time that the event happens.</param>
    public IDisposable On(LoopEvent loopEvent, Action<IRunContext> action, int order = CallbackOrder.Default, int every = 1)
    {
        ArgumentNullException.ThrowIfNull(action);
        Callback callback = Require.Positive(every) == 1 ? new DelegateCallback(loopEvent, action, order) : new CountingCallback(loopEvent, action, order, every);
        Add(callback);
        return new Undo(() => Remove(callback));
    }

    /// <summary>Calls a function with the batch at an event that has one, until the result is disposed.</summary>
    /// <param name="loopEvent">When to call it.</param>
    /// <param name="action">What to call.</param>
    /// <param name="order">Its place among the callbacks.</param>
    /// <param name="every">Calls it only each n-th time that the event happens.</param>
    public IDisposable On(LoopEvent loopEvent, Action<IRunContext, TBatch> action, int order = CallbackOrder.Default, int every = 1)
    {
        ArgumentNullException.ThrowIfNull(action);
        return loopEvent.HasBatch() ? On(loopEvent, run => action(run, (TBatch)run.Batch!), order, every)
            : throw new ArgumentException($"{loopEvent} concerns no batch. Give a function of the run alone.", nameof(loopEvent));
    }

    /// <summary>A line for each callback in running order, default ones included.</summary>
    public string Describe() => string.Join(
        Environment.NewLine,
        InRunningOrder().Select(callback => Invariant($"{callback.Order,6}  {callback.Name}{(IsSuspended(callback) ? " (suspended)" : "")}")));

    /// <summary>Adds another loop's callbacks, which must not hear a second time that they were attached.</summary>
    internal void Borrow(IEnumerable<ICallback<TBatch>> callbacks)
    {
        foreach (ICallback<TBatch> callback in callbacks)
            Items.Add(callback);
        Version++;
    }

    internal IEnumerable<ICallback<TBatch>> InRunningOrder() => this.Concat(Defaults).OrderBy(callback => callback.Order);

    internal bool IsSuspended(ICallback<TBatch> callback) => _suspended.Exists(other => ReferenceEquals(other, callback));

    /// <inheritdoc/>
    protected override void InsertItem(int index, ICallback<TBatch> item) => Attach(item, () => base.InsertItem(index, item));

    /// <inheritdoc/>
    protected override void SetItem(int index, ICallback<TBatch> item)
    {
        if (!ReferenceEquals(this[index], item))
            Attach(item, () => base.SetItem(index, item));
    }

    /// <inheritdoc/>
    protected override void RemoveItem(int index)
    {
        base.RemoveItem(index);
        Version++;
    }

    /// <inheritdoc/>
    protected override void ClearItems()
    {
        base.ClearItems();
        Version++;
    }

    private void Attach(ICallback<TBatch> item, Action store)
    {
        ArgumentNullException.ThrowIfNull(item);
        if (this.Any(other => ReferenceEquals(other, item)))
            throw new ArgumentException($"This {item.Name} is among the Callbacks already, and would hear every event twice. Add it once, or create a second one.", nameof(item));
        store();
        Version++;
        item.Hear(LoopEvent.Attached, _run);
    }
}
