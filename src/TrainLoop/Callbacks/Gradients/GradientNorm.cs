namespace TrainLoop.Callbacks;

internal static class GradientNorm
{
    /// <summary>The optimizer's gradients. A sparse one is made dense, since it may hold one element in several parts.</summary>
    public static IReadOnlyList<Tensor> DenseGradients(this IOptimizer optimizer)
    {
        List<Tensor> gradients = [];
        foreach (Tensor parameter in optimizer.Groups.SelectMany(group => group.Parameters).Where(parameter => parameter.requires_grad))
        {
            if (parameter.grad is { is_sparse: true } sparse)
                parameter.grad = sparse.to_dense();
            if (parameter.grad is { NumberOfElements: > 0 } gradient)
                gradients.Add(gradient);
        }

        return gradients;
    }

    /// <summary>The p-norm of all elements together, with one wait for the device.</summary>
    public static double Of(IReadOnlyList<Tensor> gradients, double p)
    {
        if (gradients.Count == 0)
            return 0;
        using DisposeScope scope = NewDisposeScope();
        Tensor[] norms = [.. gradients.Select(gradient => Widened(gradient).norm((float)p))];
        return stack(norms).cpu().to(ScalarType.Float64).norm((float)p).ToNumber();
    }

    public static double Order(double p) => p >= 1 ? p
        : throw new ArgumentOutOfRangeException(nameof(p), Invariant($"p is {p}. Use 1 or more, or double.PositiveInfinity for the largest element."));

    private static Tensor Widened(Tensor gradient) => gradient.dtype is ScalarType.Float16 or ScalarType.BFloat16 ? gradient.to(ScalarType.Float32) : gradient;
}
