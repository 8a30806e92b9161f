namespace TrainLoop.ModelGraph;

/// <summary>Holds every input and intermediate until the call ends.</summary>
public sealed class BasicHandler : IModelHandler
{
    /// <inheritdoc/>
    public IValueStore OpenStore(ExecutionPlan plan) => new Store();

    private sealed class Store : IValueStore
    {
        private readonly Dictionary<string, object?> _values = [];

        public void Write(string name, object? value) => _values[name] = value;

        public object? Read(string name) => _values[name];

        public void Dispose() => _values.Clear();
    }
}
