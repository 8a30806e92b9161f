using System.ComponentModel;

namespace TrainLoop;

/// <summary>Copies a module's parameters and buffers, by their own names, to and from a <see cref="StateBag"/>.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Weights
{
    /// <summary>Stores a copy of each tensor.</summary>
    public static void SaveWeights(this nn.Module module, StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        foreach ((string name, Tensor tensor) in module.Tensors())
            state.Set(name, tensor);
    }

    /// <summary>Copies the stored values into the module's own tensors, once all names and shapes are known to fit.</summary>
    public static void LoadWeights(this nn.Module module, StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        Compare(module, state.Names.ToDictionary(name => name, name => (state.GetTensor(name).dtype, state.GetTensor(name).shape)), strict: true, "The saved state");
        CopyMatching(module, state);
    }

    internal static void CopyMatching(nn.Module module, StateBag state)
    {
        using IDisposable noGradients = no_grad();
        foreach ((string name, Tensor tensor) in module.Tensors().Where(entry => state.Contains(entry.Name)))
            tensor.copy_(state.GetTensor(name));
    }

    /// <summary>Throws unless the saved tensors can be copied in. TorchSharp itself would broadcast and convert them.</summary>
    internal static LoadResult Compare(nn.Module module, Dictionary<string, (ScalarType Type, long[] Shape)> saved, bool strict, string source, Func<string, bool>? skip = null)
    {
        bool Counts(string name) => skip?.Invoke(name) != true;
        Dictionary<string, Tensor> own = module.Tensors().Where(entry => Counts(entry.Name)).ToDictionary();
        foreach ((string name, Tensor tensor) in own.Where(entry => saved.ContainsKey(entry.Key)))
        {
            (ScalarType type, long[] shape) = saved[name];
            if (!shape.AsSpan().SequenceEqual(tensor.shape))
            {
                throw new InvalidOperationException(Invariant($"{source} has '{name}' with shape {shape}, and the model has it with shape {tensor.shape}. ")
                    + "Build the model as it was, or use another file or folder. To fine-tune with a new layer, give the model's Load a skip for it.");
            }

            if (is_floating_point(type) != tensor.is_floating_point() && !name.EndsWith("num_batches_tracked", StringComparison.Ordinal) || is_complex(type) != tensor.is_complex())
                throw new InvalidOperationException($"{source} has '{name}' as {type}, and the model has it as {tensor.dtype}. Build the model as it was, or use another file or folder.");
        }

        // Other programs store a tied weight under only one of its names.
        HashSet<nint> covered = [.. own.Where(entry => saved.ContainsKey(entry.Key)).Select(entry => entry.Value.Identity())];
        var result = new LoadResult([.. own.Where(entry => !covered.Contains(entry.Value.Identity())).Select(entry => entry.Key)], [.. saved.Keys.Where(name => Counts(name) && !own.ContainsKey(name))]);
        return result.IsExact || !strict ? result : throw new InvalidOperationException(
            $"{source} does not fit the model. It lacks {Some(result.MissingKeys)}; the model lacks {Some(result.UnexpectedKeys)}. "
            + "Build the model as it was, or load with strict off to take the weights that match. If only the names differ, give the model's Load a rename.");
    }
}
