namespace TrainLoop;

/// <summary>Creates a <see cref="TopLevelModule{TBatch}"/> for the usual kind of model.</summary>
public static class TopLevelModule
{
    /// <summary>Feeds each batch's input to a module, and stores what it returns as the batch's output.</summary>
    /// <param name="model">The module, which is trained in place.</param>
    /// <param name="optimizer">By default, <see cref="Optim.Adam"/>.</param>
    /// <param name="schedule">By default, the learning rate is constant.</param>
    public static TopLevelModule<SupervisedBatch> Supervised(nn.Module<Tensor, Tensor> model, OptimizerRecipe? optimizer = null, Schedule? schedule = null) =>
        new(model, batch => batch.Output = model.call(batch.Input), optimizer, schedule);
}
