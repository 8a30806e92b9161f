namespace TrainLoop.Inspection;

/// <summary>A way to say which elements of a sample made a model's output: <see cref="IntegratedGradients"/>, <see cref="NoiseTunnel"/> or <see cref="Occlusion"/>.</summary>
public abstract class AttributionMethod
{
    /// <summary>What stands for "no information"; by default, zeros.</summary>
    public Baseline Baseline { get; init => field = value ?? throw new ArgumentNullException(nameof(Baseline)); } = Baseline.Zeros;

    /// <summary>The most variants of the sample in one forward pass.</summary>
    public int ChunkSize { get; init => field = (int)Require.Positive(value, nameof(ChunkSize)); } = 50;

    /// <summary>The source of all noise.</summary>
    public int Seed { get; init; }

    /// <summary>Explains one output for one sample, in evaluation mode. The model's modes, weights and gradients stay as they are.</summary>
    /// <param name="model">Maps a batch of samples to their outputs.</param>
    /// <param name="sample">One input, without the axis of samples.</param>
    /// <param name="target">An index into the sample's flattened output, such as a class; by default, that of the highest.</param>
    public Attribution Explain(nn.Module<Tensor, Tensor> model, Tensor sample, long? target = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(sample);
        if (!sample.is_floating_point())
            throw new ArgumentException($"The sample is {sample.dtype}, and attribution needs floating-point numbers. For tokens, explain the layers after the embedding.", nameof(sample));
        using DisposeScope scope = NewDisposeScope();
        using IDisposable mode = model.InMode(training: false), noGradients = no_grad();
        using var generator = new Generator((ulong)Seed);

        Tensor input = sample.detach().to(model.parameters().FirstOrDefault()?.device ?? sample.device), outputs = Outputs(input.unsqueeze(0));
        long index = target ?? outputs.argmax().ToWholeNumber();
        if (index < 0 || index >= outputs.size(1))
            throw new ArgumentOutOfRangeException(nameof(target), Invariant($"target is {index}, and the model has {outputs.size(1)} outputs for a sample. Use 0 to {outputs.size(1) - 1}."));
        (Tensor values, double change) = Attribute(inputs => Outputs(inputs).select(1, index), input, generator);
        return new Attribution(values.to(sample.device).MoveToOuterDisposeScope(), index, change);

        // The copy is for a first layer that works in place.
        Tensor Outputs(Tensor inputs) => model.call(inputs.clone()).reshape(inputs.size(0), -1);
    }

    /// <param name="output">The explained output for each of a batch of inputs.</param>
    /// <param name="sample">The input to explain.</param>
    /// <param name="generator">The source of noise.</param>
    private protected abstract (Tensor Values, double Change) Attribute(Func<Tensor, Tensor> output, Tensor sample, Generator generator);

    private protected static double Change(Func<Tensor, Tensor> output, Tensor sample, Tensor baseline) =>
        output(sample.unsqueeze(0)).ToNumber() - output(baseline.unsqueeze(0)).ToNumber();
}
