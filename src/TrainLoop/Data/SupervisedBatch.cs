namespace TrainLoop;

/// <summary>The input, target and output of a module that maps one tensor to another. Samples lie along the first axis.</summary>
public class SupervisedBatch(Tensor input, Tensor target) : MiniBatch
{
    private Tensor? _output;

    /// <summary>What the model is given.</summary>
    public Tensor Input { get; set; } = input ?? throw new ArgumentNullException(nameof(input));

    /// <summary>What the model should predict.</summary>
    public Tensor Target { get; set; } = target ?? throw new ArgumentNullException(nameof(target));

    /// <summary>What the model predicted.</summary>
    /// <exception cref="InvalidOperationException">Read before it was set.</exception>
    public Tensor Output
    {
        get => _output ?? throw new InvalidOperationException(
            "The batch has no Output yet. It is known from OnForwardEnd on, provided that the model's forward function sets it.");
        set => _output = value;
    }

    /// <summary>The length of <see cref="Input"/>.</summary>
    public override int Count => (int)Input.size(0);
}
