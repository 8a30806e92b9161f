namespace TrainLoop.Callbacks;

/// <summary>A second set of a module's parameters and buffers, which follows the live ones.</summary>
internal sealed class ShadowWeights
{
    private readonly Dictionary<string, Tensor> _tensors = [];

    public bool IsEmpty => _tensors.Count == 0;

    /// <summary>Becomes a copy of the module.</summary>
    public void Take(nn.Module model) => Visit(model, (shadow, live) => shadow.copy_(live));

    /// <summary>Overwrites the module's tensors.</summary>
    public void CopyTo(nn.Module model) => Visit(model, (shadow, live) => live.copy_(shadow));

    /// <summary>Moves a share of the way to the module. Integers are copied.</summary>
    public void Approach(nn.Module model, double share) => Blend(model, (shadow, live) =>
    {
        // A constant buffer may hold infinities, as an attention mask does, and between two of those lies NaN.
        if (live.requires_grad)
            shadow.LerpInPlace(live, share);
        else
            shadow.copy_(where(shadow.eq(live), live, shadow.Lerp(live, share)));
    });

    /// <summary>Lets a rule change each floating shadow in place, given the live tensor in the same type. Integers are copied.</summary>
    public void Blend(nn.Module model, Action<Tensor, Tensor> rule) => Visit(model, (shadow, live) =>
    {
        if (live.is_floating_point() || live.is_complex())
            rule(shadow, live.dtype == shadow.dtype ? live : live.to(shadow.dtype));
        else
            shadow.copy_(live);
    });

    /// <summary>Puts these weights into the module; disposing puts its own back.</summary>
    public IDisposable SwapInto(nn.Module model)
    {
        var own = new ShadowWeights();
        own.Take(model);
        CopyTo(model);
        return new Undo(() =>
        {
            own.CopyTo(model);
            own.Clear();
        });
    }

    /// <summary>Goes through each shadow and its live tensor, a tied weight once. A missing shadow starts as a copy.</summary>
    public void Visit(nn.Module model, Action<Tensor, Tensor> action)
    {
        using IDisposable noGradients = no_grad();
        foreach ((string name, Tensor live) in model.Tensors().DistinctBy(entry => entry.Tensor.Identity()))
        {
            using DisposeScope scope = NewDisposeScope();
            action(ShadowOf(name, live), live);
        }
    }

    public void SaveState(StateBag state)
    {
        foreach ((string name, Tensor tensor) in _tensors)
            state.Set(name, tensor);
    }

    public void LoadState(StateBag state)
    {
        Clear();
        foreach (string name in state.Names)
            _tensors[name] = state.GetTensor(name).clone().DetachFromDisposeScope();
    }

    public void Clear()
    {
        foreach (Tensor tensor in _tensors.Values)
            tensor.Dispose();
        _tensors.Clear();
    }

    private Tensor ShadowOf(string name, Tensor live)
    {
        // In half precision, a small share of a small difference would round to nothing.
        ScalarType type = live.dtype is ScalarType.Float16 or ScalarType.BFloat16 ? ScalarType.Float32 : live.dtype;
        Tensor? known = _tensors.GetValueOrDefault(name);
        if (known is not null && known.dtype == type && known.device_type == live.device_type && known.device_index == live.device_index)
            return known;
        // Always contiguous, as it is after a resume: kernels round differently by layout.
        Tensor placed = _tensors[name] = empty(live.shape, type, live.device).copy_(known ?? live).DetachFromDisposeScope();
        known?.Dispose();
        return placed;
    }
}
