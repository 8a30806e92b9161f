namespace TrainLoop.Inspection;

/// <summary>The sample minus the baseline, times the output's mean gradient along the straight path between them.</summary>
public class IntegratedGradients : AttributionMethod
{
    /// <summary>The number of equal pieces of the path. The gradient is taken in the middle of each.</summary>
    public int Steps { get; init => field = (int)Require.Positive(value, nameof(Steps)); } = 1000;

    private protected override (Tensor Values, double Change) Attribute(Func<Tensor, Tensor> output, Tensor sample, Generator generator)
    {
        Tensor baseline = Baseline.For(sample, generator), path = sample.Minus(baseline);
        // Sixteen bits cannot hold a sum of a thousand terms.
        Tensor total = zeros_like(sample, sample.dtype == ScalarType.Float64 ? ScalarType.Float64 : ScalarType.Float32);
        foreach (double[] shares in Enumerable.Range(0, Steps).Select(step => (step + 0.5) / Steps).Chunk(ChunkSize))
        {
            using DisposeScope scope = NewDisposeScope();
            Tensor points = tensor(shares).to(sample.dtype, sample.device).AlongSamples(sample.dim() + 1).mul(path).Plus(baseline).requires_grad_();
            using IDisposable gradients = enable_grad();
            Tensor sum = output(points).sum();
            if (!sum.requires_grad)
                throw new InvalidOperationException("No gradient flows from the model's output to its input. Explain a model without detach, argmax or no_grad, or use Occlusion.");
            total.PlusInPlace(autograd.grad([sum], [points])[0].sum(0, type: total.dtype));
        }

        return (total.DividedBy(Steps).mul(path), Change(output, sample, baseline));
    }
}
