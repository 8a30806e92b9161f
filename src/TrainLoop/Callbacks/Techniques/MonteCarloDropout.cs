using TorchSharp.Modules;
using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>Several predictions for each sample, made with dropout. The tensors belong to the current dispose scope.</summary>
/// <param name="Draws">All predictions: [draws, samples, …].</param>
/// <param name="Mean">Their mean over the draws.</param>
/// <param name="StandardDeviation">Their sample standard deviation over the draws.</param>
public sealed record UncertainPredictions(Tensor Draws, Tensor Mean, Tensor StandardDeviation) : IDisposable
{
    /// <summary>Frees the tensors.</summary>
    public void Dispose() => Array.ForEach([Draws, Mean, StandardDeviation], tensor => tensor.Dispose());
}

/// <summary>Keeps dropout layers, and only those, active in evaluations. <see cref="PredictWithUncertainty"/> works without adding it to a loop.</summary>
public sealed class MonteCarloDropout : Callback
{
    /// <summary>The types that count as dropout. Add your own.</summary>
    public IList<Type> LayerTypes { get; } = [typeof(Dropout), typeof(Dropout1d), typeof(Dropout2d), typeof(Dropout3d), typeof(AlphaDropout), typeof(FeatureAlphaDropout)];

    /// <inheritdoc/>
    public override int Order => CallbackOrder.ModelInit;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart)
            LayersOf(run.Model);
        // The loop gives each module its mode back when the evaluation ends.
        else if (loopEvent == LoopEvent.EvalStart)
            Activate(run.Model);
    }

    /// <summary>Predicts a loop's data several times, each with other dropout masks that follow from its seed. Nothing is cached.</summary>
    /// <param name="loop">The data and the model, such as a training loop's validation.</param>
    /// <param name="draws">The number of predictions for each sample.</param>
    /// <param name="prediction">Reads a batch after a forward pass, such as <c>batch => batch.Output.softmax(1)</c>; by default, its <c>Output</c>.</param>
    public UncertainPredictions PredictWithUncertainty<TBatch>(EvalLoop<TBatch> loop, int draws = 10, Func<TBatch, Tensor>? prediction = null)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(loop);
        if (draws < 2)
            throw new ArgumentOutOfRangeException(nameof(draws), Invariant($"draws is {draws}. Use 2 or more, since one has no spread."));
        prediction ??= batch => batch.Member(nameof(SupervisedBatch.Output), "Give a function that picks the prediction.");
        using DisposeScope scope = NewDisposeScope();
        // All draws for a batch are made at once: whole passes would repeat each other's masks. A pass with batch events is never cached.
        Tensor all = loop.Predict(new PredictOptions<TBatch>(batch => [(nameof(draws), Draw(batch))]) { RaiseBatchEvents = true })[nameof(draws)].transpose(0, 1);
        (Tensor deviation, Tensor mean) = all.As(all.is_floating_point() ? all.dtype : ScalarType.Float32).std_mean(0L);
        return new(scope.MoveToOuter(all), scope.MoveToOuter(mean), scope.MoveToOuter(deviation));

        Tensor Draw(TBatch batch)
        {
            Activate(loop.Model.Model);
            return stack([.. Enumerable.Range(0, draws).Select(_ => WrappedTensorDisposeScope(() => prediction(loop.Model.Forward(batch.Scratch())).detach()))], 1);
        }
    }

    private void Activate(nn.Module model) => Array.ForEach(LayersOf(model), layer => layer.train());

    private nn.Module[] LayersOf(nn.Module model) =>
        model.DistinctLayers().Select(entry => entry.Layer).Where(layer => LayerTypes.Any(type => type.IsInstanceOfType(layer))).ToArray() is { Length: > 0 } found ? found
            : throw new InvalidOperationException($"{Name} found no dropout layer in {NameOf(model.GetType())}, so all predictions would be the same. Add one, or add its type to LayerTypes.");
}
