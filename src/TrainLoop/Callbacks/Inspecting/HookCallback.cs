using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>
/// A callback that sees what layers return, or the gradients by that. Its hooks exist only during the loop's own forward pass,
/// so it misses the extra passes of other techniques and leaves nothing on the model.
/// </summary>
public abstract class HookCallback : Callback
{
    private readonly List<IDisposable> _hooks = [];
    private readonly List<(string Layer, Tensor Output)> _retained = [];
    private (nn.Module Model, (string Name, nn.Module Layer)[] Layers)? _chosen;

    /// <summary>The layers to hook; by default, those with parameters and no layers inside.</summary>
    public IReadOnlyList<nn.Module>? Layers { get; init; }

    /// <summary>Whether the default also has the layers without parameters, such as activation functions.</summary>
    public bool AllLeaves { get; init; }

    /// <summary>Hooks only each n-th training batch, from the first on; null for every batch, in evaluations too.</summary>
    public int? EveryIterations { get; init => field = value is { } count ? (int)Require.Positive(count, nameof(EveryIterations)) : null; }

    /// <summary>Whether to get the gradient of the step's loss by each output, after the backward pass, in place of the output.</summary>
    public bool Backward { get; init; }

    /// <summary>Whether the tensor is cut from the autograd graph.</summary>
    public bool Detach { get; init; } = true;

    /// <summary>Whether the tensor is brought to main memory.</summary>
    public bool ToCpu { get; init; } = true;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Metrics;

    /// <inheritdoc/>
    public sealed override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        // Whichever event follows the forward pass, which may have been skipped or have failed.
        _hooks.ForEach(hook => hook.Dispose());
        _hooks.Clear();
        switch (loopEvent)
        {
            case LoopEvent.TrainStart or LoopEvent.EvalRunStart:
                _chosen = (run.Model, Choose(run.Model));
                break;
            case LoopEvent.BatchStart when IterationOf(run) % (EveryIterations ?? 1) == 0:
            case LoopEvent.EvalBatchStart when EveryIterations is null && !Backward:
                Attach(run);
                break;
            case LoopEvent.BackwardEnd:
                DeliverGradients(run);
                break;
            case LoopEvent.BatchEnd or LoopEvent.TrainEnd:
                _retained.ForEach(entry => entry.Output.Dispose());
                _retained.Clear();
                break;
        }
    }

    /// <summary>Called for each call of a hooked layer.</summary>
    /// <param name="run">The run.</param>
    /// <param name="layer">The layer's path in the model.</param>
    /// <param name="value">Its output (the first tensor, if it returns several) or gradient. Reduce or clone it here: later layers may overwrite it.</param>
    protected abstract void OnLayer(IRunContext run, string layer, Tensor value);

    /// <summary>The training batches before this one, also when an alternating optimizer goes through it again.</summary>
    private protected static long IterationOf(IRunContext run) => run.Progress.Iteration - run.Progress.IterationInEpoch + run.BatchIndex;

    private (string Name, nn.Module Layer)[] Choose(nn.Module model)
    {
        (string Name, nn.Module Layer)[] all = [.. model.DistinctLayers().Where(entry => entry.Layer.TypeAt(LayerSide.Output) is not null)];
        if (Layers?.FirstOrDefault(layer => !all.Any(entry => entry.Layer == layer)) is { } stray)
            throw new InvalidOperationException($"{Name} has a {NameOf(stray.GetType())} among its Layers that is no callable part of the model. Give layers that the model has registered.");
        (string, nn.Module)[] chosen = [.. all.Where(entry => Layers?.Contains(entry.Layer) ?? (entry.Layer.IsLeaf() && (AllLeaves || entry.Layer.parameters().Any())))];
        return chosen.Length > 0 ? chosen : throw new InvalidOperationException($"{Name} has no layer to hook. Give it Layers, or set AllLeaves.");
    }

    private void Attach(IRunContext run)
    {
        if (_chosen?.Model != run.Model)
            _chosen = (run.Model, Choose(run.Model));
        foreach ((string name, nn.Module layer) in _chosen!.Value.Layers)
        {
            _hooks.Add(Backward
                ? layer.Hook(LayerSide.Output, output => Retain(name, output))
                : layer.Watch(output => Deliver(run, name, LayerHooks.TensorsIn(output).FirstOrDefault())));
        }
    }

    private object? Retain(string layer, object? output)
    {
        if (LayerHooks.TensorsIn(output) is not [{ requires_grad: true } first, ..])
            return output;
        first.retain_grad();
        _retained.Add((layer, first.alias().DetachFromDisposeScope()));
        // If the next layer worked in place on the original, the retained gradient would be that of its result.
        return LayerHooks.MapTensors(output, tensor => ReferenceEquals(tensor, first) ? tensor.clone() : tensor);
    }

    private void DeliverGradients(IRunContext run)
    {
        foreach ((string layer, Tensor output) in _retained)
            Deliver(run, layer, output.grad?.DividedBy(run.LossScale));
    }

    private void Deliver(IRunContext run, string layer, Tensor? value)
    {
        if (value is null)
            return;
        value = Detach ? value.detach() : value.alias();
        OnLayer(run, layer, ToCpu ? value.cpu() : value);
    }
}
