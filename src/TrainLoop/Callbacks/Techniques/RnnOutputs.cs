namespace TrainLoop.Callbacks;

/// <summary>What a recurrent module returns for <see cref="RnnRegularizer"/>. The activations are [samples, time, features].</summary>
/// <param name="Prediction">What losses and metrics read.</param>
/// <param name="Raw">The last recurrent layer's activations.</param>
/// <param name="Dropped">The same after dropout.</param>
public sealed record RnnOutputs(Tensor Prediction, Tensor Raw, Tensor Dropped)
{
    /// <summary>Takes the last of each layer's activations.</summary>
    public RnnOutputs(Tensor prediction, IEnumerable<Tensor> raw, IEnumerable<Tensor> dropped)
        : this(prediction, raw.Last(), dropped.Last())
    {
    }

    /// <summary>Like <see cref="TopLevelModule.Supervised"/>, with the prediction alone as the batch's output.</summary>
    /// <param name="model">The module, which is trained in place.</param>
    /// <param name="optimizer">By default, <see cref="Optim.Adam"/>.</param>
    /// <param name="schedule">By default, the learning rate is constant.</param>
    public static TopLevelModule<SupervisedBatch> Supervised(nn.Module<Tensor, RnnOutputs> model, OptimizerRecipe? optimizer = null, Schedule? schedule = null) =>
        new(model, batch => batch.Output = model.call(batch.Input).Prediction, optimizer, schedule);
}
