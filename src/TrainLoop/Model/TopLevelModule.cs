namespace TrainLoop;

/// <summary>A <see cref="TopLevelModule{TBatch}"/> for the usual kind of model, which maps one tensor to another.</summary>
public static class TopLevelModule
{
    /// <summary>Feeds each batch's input to a module, and stores what it returns as the batch's output.</summary>
    /// <param name="model">The module, which is trained in place.</param>
    /// <param name="optimizer">By default, <see cref="Optim.Adam"/>.</param>
    /// <param name="schedule">By default, the learning rate is constant.</param>
    public static TopLevelModule<SupervisedBatch> Supervised(nn.Module<Tensor, Tensor> model, OptimizerRecipe? optimizer = null, Schedule? schedule = null) =>
        new(model, batch => batch.Output = model.call(batch.Input), optimizer, schedule);

    /// <summary>The model's output for new inputs, in evaluation mode and without gradients. For more than fits in one batch, use an <see cref="EvalLoop{TBatch}"/>.</summary>
    /// <param name="model">The model, whose modules get their modes back.</param>
    /// <param name="inputs">The samples, along the first axis.</param>
    /// <returns>A tensor on the inputs' device, which the caller owns.</returns>
    public static Tensor Predict(this TopLevelModule<SupervisedBatch> model, Tensor inputs)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(inputs);
        // Before the scope opens, which would otherwise take weights that move to the device.
        model.Place();
        using DisposeScope scope = NewDisposeScope();
        using IDisposable mode = model.Model.InMode(training: false), noGradients = no_grad();
        return model.Forward(new SupervisedBatch(inputs.detach().Aligned(), empty(0))).Output.to(inputs.device, copy: true).MoveToOuterDisposeScope();
    }
}
