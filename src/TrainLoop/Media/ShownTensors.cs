namespace TrainLoop;

internal static class ShownTensors
{
    /// <summary>The elements in row-major order, from any device and type.</summary>
    public static double[] ShownValues(this Tensor tensor)
    {
        using DisposeScope scope = NewDisposeScope();
        return tensor.detach().cpu().to(ScalarType.Float64).contiguous().Elements<double>().ToArray();
    }
}
