namespace TrainLoop;

/// <summary>What an optimizer remembers about one parameter. Buffers have PyTorch's names.</summary>
internal sealed class ParameterState(string name, Tensor parameter) : IDisposable
{
    private readonly Dictionary<string, Tensor> _buffers = [];

    public string Name => name;

    public Tensor Parameter => parameter;

    /// <summary>The updates of this parameter, the current one included.</summary>
    public long Steps { get; set; }

    public bool Has(string buffer) => _buffers.ContainsKey(buffer);

    /// <summary>A contiguous tensor like the parameter, which starts at zero.</summary>
    public Tensor Buffer(string buffer)
    {
        if (!_buffers.TryGetValue(buffer, out Tensor? tensor))
            _buffers[buffer] = tensor = zeros(parameter.shape, parameter.dtype, parameter.device).DetachFromDisposeScope();
        return tensor;
    }

    public void SaveState(StateBag state)
    {
        state.Set("step", Steps);
        foreach ((string buffer, Tensor tensor) in _buffers)
            state.Set(buffer, tensor);
    }

    public void LoadState(StateBag state)
    {
        Dispose();
        Steps = state.Contains("step") ? state.GetInt64("step") : 0;
        foreach (string buffer in state.Names.Where(entry => entry != "step"))
        {
            Tensor saved = state.GetTensor(buffer);
            if (!saved.shape.AsSpan().SequenceEqual(parameter.shape))
                throw new InvalidOperationException(Invariant($"The optimizer's state for '{name}' has shape {saved.shape}, and the parameter has {parameter.shape}. Make a new TopLevelModule for the changed model."));
            Buffer(buffer).copy_(saved);
        }
    }

    public void Dispose()
    {
        foreach (Tensor tensor in _buffers.Values)
            tensor.Dispose();
        _buffers.Clear();
    }
}
