namespace TrainLoop.TaskGraph;

/// <summary>The tensors of the latest iteration. They wait outside any dispose scope, so that the caller's own scopes do not nest into theirs.</summary>
internal sealed class IterationTensors
{
    private readonly List<IDisposable> _kept = [];

    public bool IsCollecting { get; private set; }

    /// <summary>Keeps the tensors that some work makes.</summary>
    public T Keep<T>(Func<T> work) => IsCollecting ? work() : Collect(_ => work());

    public T Collect<T>(Func<DisposeScope, T> work)
    {
        using DisposeScope scope = NewDisposeScope();
        IsCollecting = true;
        try
        {
            return work(scope);
        }
        finally
        {
            IsCollecting = false;
            IReadOnlyList<IDisposable> made = scope.DisposablesView;
            scope.Detach(made);
            _kept.AddRange(made);
        }
    }

    public void Release()
    {
        _kept.ForEach(tensor => tensor.Dispose());
        _kept.Clear();
    }
}
