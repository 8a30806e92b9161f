namespace TrainLoop.Callbacks;

/// <summary>Clamps each element of the stepping optimizer's gradients.</summary>
/// <param name="max">The largest size of an element, of either sign.</param>
public sealed class ClipGradientValue(double max) : Callback, INeedsTrainingRun
{
    private readonly double _max = Require.AboveZero(max);

    /// <summary>After the callbacks that change or reject gradients.</summary>
    public override int Order => CallbackOrder.Loss + 200;

    /// <inheritdoc/>
    public override void OnGradientsReady(IRunContext run)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        foreach (Tensor gradient in run.Optimizer.DenseGradients())
            gradient.ClampInPlace(-_max, _max);
    }
}
