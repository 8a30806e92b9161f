namespace TrainLoop.Inspection;

/// <summary>
/// The values that have passed one side of a layer, in call order and still part of the autograd graph. They share memory with
/// the originals, so a later in-place operation shows in them. Disposing removes the hook and frees those that were not read.
/// </summary>
public sealed class Caught<T> : IDisposable
{
    private readonly Queue<object?> _values = new();
    private readonly IDisposable _hook;
    private readonly string _layer;
    private readonly int? _expected;
    private bool _isChecked;
    private ForwardEnded? _signal;

    internal Caught(nn.Module layer, LayerSide side, int? expected)
    {
        (_layer, _expected) = (NameOf(layer.GetType()), expected is { } count ? (int)Require.Positive(count, nameof(expected)) : null);
        _hook = layer.Hook(side, Catch);
    }

    /// <summary>The number of values that wait to be read.</summary>
    public int Count => _values.Count;

    /// <summary>Takes the oldest value. Its tensors belong to the current dispose scope.</summary>
    /// <exception cref="InvalidOperationException">There is none, or this is the first read since the layer ran and the number is not the expected one.</exception>
    public T Get()
    {
        if (Count == 0)
            throw new InvalidOperationException($"Nothing is caught at the {_layer}. Run the model first, and have it run the layer with call(): forward() bypasses hooks.");
        CheckCount();
        object? held = _values.Dequeue(), value = LayerHooks.MapTensors(held, tensor => tensor.alias());
        Free(held);
        return (T)value!;
    }

    /// <summary>Takes all values, oldest first.</summary>
    /// <exception cref="InvalidOperationException">This is the first read since the layer ran, and the number is not the expected one.</exception>
    public IReadOnlyList<T> GetAll()
    {
        CheckCount();
        return [.. Enumerable.Range(0, Count).Select(_ => Get())];
    }

    /// <summary>Runs a forward pass only until the expected values, or else one more, are caught. Errors pass through.</summary>
    public void RunUntilCaught(Action forward)
    {
        ArgumentNullException.ThrowIfNull(forward);
        // The pass is left half-way, with nobody to dispose its tensors.
        using DisposeScope scope = NewDisposeScope();
        _signal = new ForwardEnded();
        try
        {
            forward();
        }
        catch (ForwardEnded signal) when (signal == _signal)
        {
            // The rest of the pass is not needed.
        }
        finally
        {
            _signal = null;
        }
    }

    /// <summary>Forgets the values that were not read.</summary>
    public void Clear()
    {
        while (_values.TryDequeue(out object? value))
            Free(value);
    }

    /// <inheritdoc/>
    public void Dispose()
    {
        _hook.Dispose();
        Clear();
    }

    private static void Free(object? value) => LayerHooks.TensorsIn(value).ForEach(tensor => tensor.Dispose());

    private object? Catch(object? value)
    {
        // Sequential disposes each output as soon as the next layer has used it.
        _values.Enqueue(LayerHooks.MapTensors(value, tensor => tensor.alias().DetachFromDisposeScope()));
        _isChecked = false;
        return _signal is not null && Count >= (_expected ?? 1) ? throw _signal : value;
    }

    private void CheckCount()
    {
        if (!_isChecked && _expected is { } expected && Count != expected)
        {
            throw new InvalidOperationException(Invariant(
                $"{Count} values are caught at the {_layer}, where {expected} were expected. Read or Clear them after each forward pass, or set expected to the layer's number of calls, or to null."));
        }

        _isChecked = true;
    }

    private sealed class ForwardEnded() : Exception("RunUntilCaught ends the forward pass here. Let this exception pass.");
}
