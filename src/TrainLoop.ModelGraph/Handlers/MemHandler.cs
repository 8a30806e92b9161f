using System.Runtime.InteropServices;

namespace TrainLoop.ModelGraph;

/// <summary>Lets go of each value after its last use, so that the garbage collector can take it. It disposes nothing.</summary>
public sealed class MemHandler : IModelHandler
{
    /// <inheritdoc/>
    public IValueStore OpenStore(ExecutionPlan plan) => new Store(plan);

    private sealed class Store(ExecutionPlan plan) : IValueStore
    {
        private readonly Dictionary<string, (object? Value, int UsesLeft)> _values = [];

        public void Write(string name, object? value)
        {
            if (plan.UsesOf(name) is > 0 and var uses)
                _values[name] = (value, uses);
        }

        public object? Read(string name)
        {
            (object? value, int usesLeft) = _values[name];
            if (usesLeft == 1)
                _values.Remove(name);
            else
                CollectionsMarshal.GetValueRefOrNullRef(_values, name).UsesLeft--;
            return value;
        }

        public void Dispose() => _values.Clear();
    }
}
