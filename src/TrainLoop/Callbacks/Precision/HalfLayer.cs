using System.Runtime.CompilerServices;
using TorchSharp.Modules;
using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>
/// Until disposed, makes a layer compute on half-precision copies of its input and weights, and return Float32. The copies are
/// part of the autograd graph, so the gradients arrive at the layer's own weights.
/// </summary>
internal sealed class HalfLayer : IDisposable
{
    private readonly nn.Module _layer;
    private readonly ScalarType _type;
    private readonly IDisposable[] _hooks;
    private readonly List<(Tensor Weight, Tensor Parked)> _swapped = [];

    private HalfLayer(nn.Module layer, ScalarType type) => (_layer, _type, _hooks) = (layer, type, [layer.Hook(LayerSide.Input, Enter), layer.Hook(LayerSide.Output, Leave)]);

    /// <summary>Does so for all of a model's <see cref="ProductsOf"/>.</summary>
    public static IDisposable ForProducts(nn.Module model, ScalarType type)
    {
        HalfLayer[] layers = [.. ProductsOf(model).Select(layer => new HalfLayer(layer, type))];
        return new Undo(() => Array.ForEach(layers, layer => layer.Dispose()));
    }

    /// <summary>The linear and convolution layers with Float32 weights.</summary>
    public static IEnumerable<nn.Module> ProductsOf(nn.Module model) => model.DistinctLayers().Select(entry => entry.Layer)
        .Where(layer => layer is Linear or Bilinear or Convolution && layer.parameters().All(weight => weight.dtype == ScalarType.Float32));

    public void Dispose()
    {
        Array.ForEach(_hooks, hook => hook.Dispose());
        RestoreWeights();
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "handle")]
    private static extern ref nint HandleOf(Tensor tensor);

    // A layer's setter would dispose the weight that it replaces, and set_ cannot change a tensor's type.
    private static void Swap(Tensor first, Tensor second) => (HandleOf(first), HandleOf(second)) = (HandleOf(second), HandleOf(first));

    private object? Enter(object? input)
    {
        foreach (Tensor weight in _layer.parameters().ToArray())
        {
            // Outside any scope, which after an error would dispose the real weight while it is parked here.
            Tensor parked = weight.to(_type).DetachFromDisposeScope();
            Swap(weight, parked);
            _swapped.Add((weight, parked));
        }

        return LayerHooks.MapTensors(input, tensor => tensor.As(_type));
    }

    private object? Leave(object? output)
    {
        RestoreWeights();
        return LayerHooks.MapTensors(output, tensor => tensor.As(ScalarType.Float32));
    }

    private void RestoreWeights()
    {
        foreach ((Tensor weight, Tensor parked) in _swapped)
        {
            Swap(weight, parked);
            parked.Dispose();
        }

        _swapped.Clear();
    }
}
