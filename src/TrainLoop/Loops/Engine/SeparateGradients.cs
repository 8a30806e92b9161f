namespace TrainLoop;

/// <summary>Remembers how much of the parameters' gradients came from which slot of a step, so that one slot's part can be scaled by itself.</summary>
internal sealed class SeparateGradients : IDisposable
{
    private readonly Dictionary<(int Slot, nint Identity), (Tensor Parameter, Tensor Part)> _parts = [];

    /// <summary>What is added to the parameters' gradients until the result is disposed belongs to the slot.</summary>
    public IDisposable Catch(int slot, Tensor[] parameters)
    {
        Tensor?[] earlier = Array.ConvertAll(parameters, parameter => parameter.grad);
        Array.ForEach(parameters, parameter => parameter.grad = null);
        return new Undo(() =>
        {
            using IDisposable noGradients = no_grad();
            foreach ((Tensor parameter, Tensor? before) in parameters.Zip(earlier))
                parameter.grad = parameter.grad is { } added ? Note(slot, parameter, added.is_sparse ? added.to_dense() : added, before) : before;
        });
    }

    /// <summary>Scales a slot's part by <paramref name="factor"/>, in gradients that have just been scaled as a whole by <paramref name="applied"/>.</summary>
    public void Rescale(int slot, double factor, double applied)
    {
        using IDisposable noGradients = no_grad();
        foreach ((Tensor parameter, Tensor part) in _parts.Where(entry => entry.Key.Slot == slot && (factor != 1 || applied != 1)).Select(entry => entry.Value))
        {
            parameter.grad?.PlusInPlace(part, factor - applied);
            part.TimesInPlace(factor);
        }
    }

    public void Dispose()
    {
        foreach ((_, Tensor part) in _parts.Values)
            part.Dispose();
        _parts.Clear();
    }

    /// <returns>The parameter's whole gradient.</returns>
    private Tensor Note(int slot, Tensor parameter, Tensor added, Tensor? before)
    {
        if (_parts.TryGetValue((slot, parameter.Identity()), out (Tensor, Tensor Part) known))
            known.Part.PlusInPlace(added);
        else
            _parts[(slot, parameter.Identity())] = (parameter, added.clone().DetachFromDisposeScope());
        return before is null ? added : added.PlusInPlace(before);
    }
}
