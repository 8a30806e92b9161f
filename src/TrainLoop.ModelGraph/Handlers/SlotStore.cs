namespace TrainLoop.ModelGraph;

/// <summary>The store of the Basic and Mem handlers: an array with a slot per variable, which the plan uses without looking names up.</summary>
/// <param name="plan">Numbers the slots.</param>
/// <param name="releases">Whether a slot is emptied at its last use.</param>
internal sealed class SlotStore(ExecutionPlan plan, bool releases) : IValueStore
{
    // Tells a null value from an empty slot.
    private static readonly object Null = new();

    private readonly object?[] _values = new object?[plan.Uses.Length];
    private readonly int[]? _usesLeft = releases ? plan.Uses.ToArray() : null;

    public ExecutionPlan Plan => plan;

    public void Write(string name, object? value) => Write(plan.RequireSlot(name), value);

    public object? Read(string name) => Read(plan.RequireSlot(name));

    public void Write(int slot, object? value)
    {
        if (_usesLeft?[slot] != 0)
            _values[slot] = value ?? Null;
    }

    public object? Read(int slot)
    {
        object value = _values[slot] ?? throw new InvalidOperationException(
            $"The store does not hold '{plan.VariableAt(slot)}'. A handler must run each node once, after those that it waits for.");
        if (_usesLeft is not null && --_usesLeft[slot] == 0)
            _values[slot] = null;
        return value == Null ? null : value;
    }

    public void Dispose() => Array.Clear(_values);
}
