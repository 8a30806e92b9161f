namespace TrainLoop.Callbacks;

/// <summary>
/// Shrinks the stepping optimizer's gradients, all by one factor, until their norm is within a limit. A norm that is not finite
/// cannot be clipped: <see cref="RejectGradient"/> skips such steps.
/// </summary>
/// <param name="max">The largest norm.</param>
/// <param name="p">Which norm: 1 or more, or infinity for the largest element.</param>
public sealed class ClipGradientNorm(double max = 1, double p = 2) : Callback, INeedsTrainingRun
{
    private readonly double _max = Require.AboveZero(max), _p = GradientNorm.Order(p);

    /// <summary>The series of each step's norm before clipping; null records none. Several optimizers add <c>/0</c>, <c>/1</c> and so on.</summary>
    public string? LogAs { get; init; } = "grad_norm";

    /// <summary>After the callbacks that change or reject gradients.</summary>
    public override int Order => CallbackOrder.Loss + 200;

    /// <inheritdoc/>
    public override void OnGradientsReady(IRunContext run)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        IReadOnlyList<Tensor> gradients = run.Optimizer.DenseGradients();
        double norm = GradientNorm.Of(gradients, _p), factor = _max / (norm + 1e-6);
        if (LogAs is not null)
            run.Log(run.Optimizers.Count > 1 ? Invariant($"{LogAs}/{run.Optimizers.TakeWhile(other => other != run.Optimizer).Count()}") : LogAs, norm);
        if (!double.IsFinite(norm) || factor >= 1)
            return;
        foreach (Tensor gradient in gradients)
            gradient.TimesInPlace(factor);
    }
}
