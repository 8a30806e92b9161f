namespace TrainLoop.Inspection;

/// <summary>How much each element of a sample adds to one of the model's outputs.</summary>
/// <param name="Values">A number for each element, in the sample's shape and on its device. It belongs to the current dispose scope.</param>
/// <param name="Target">The index of the output that is explained.</param>
/// <param name="Change">That output for the sample, minus that for the baseline.</param>
public sealed record Attribution(Tensor Values, long Target, double Change) : IDisposable
{
    /// <summary>The sum of the values minus <see cref="Change"/>. For integrated gradients it nears 0 as the steps grow.</summary>
    public double Gap
    {
        get
        {
            using DisposeScope scope = NewDisposeScope();
            return Values.cpu().sum(ScalarType.Float64).ToNumber() - Change;
        }
    }

    /// <summary>Frees the values.</summary>
    public void Dispose() => Values.Dispose();
}
