using TorchSharp.Modules;

namespace TrainLoop.Models;

/// <summary>Starts a network from the weights of one that was trained for another task.</summary>
public static class WarmStart
{
    /// <summary>Loads the tensors whose names match, except those of the final linear layer. If it throws, nothing has changed.</summary>
    /// <param name="model">The network.</param>
    /// <param name="path">A checkpoint, or plain safetensors weights.</param>
    /// <param name="head">The name of the layer that stays as it is; by default, the last linear layer that the model registered.</param>
    /// <returns>The model's tensors that were not loaded, and the file's that the model lacks.</returns>
    /// <exception cref="InvalidOperationException">No name matches, or a tensor outside the head has another shape.</exception>
    public static LoadResult Load(nn.Module model, string path, string? head = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        (string Name, nn.Module Module)[] layers = [.. DepthFirst(model, "")];
        head ??= layers.LastOrDefault(layer => layer.Module is Linear).Name;
        if (!layers.Any(layer => layer.Name == head))
        {
            throw new ArgumentException(
                $"The model has no {(head is null ? "linear layer" : $"layer '{head}'")}. Give head as one of {Quoted(layers.TakeLast(8).Select(layer => layer.Name))}.",
                nameof(head));
        }

        using var file = new SnapshotReader(path);
        var body = file.Weights.Where(entry => !entry.Key.StartsWith($"{head}.", StringComparison.Ordinal)).ToDictionary();
        LoadResult result = Weights.Compare(model, body, strict: false, path);
        if (result.UnexpectedKeys.Count == body.Count)
        {
            throw new InvalidOperationException(
                $"{path} has no tensor for this model, apart from its head. Its names begin {Printable(Quoted(file.Weights.Keys.Take(3)))}, "
                + $"and the model's {Quoted(model.Tensors().Take(3).Select(entry => entry.Name))}. Use weights of the same kind of network.");
        }

        using var weights = new StateBag();
        file.ReadWeights(body.Keys.Except(result.UnexpectedKeys), weights);
        Weights.CopyMatching(model, weights);
        return result;
    }

    // named_modules lists all children before any grandchild, which would put an inner layer last.
    private static IEnumerable<(string, nn.Module)> DepthFirst(nn.Module parent, string prefix) =>
        parent.named_children().SelectMany(child => DepthFirst(child.module, $"{prefix}{child.name}.").Prepend((prefix + child.name, child.module)));
}
