namespace TrainLoop;

/// <summary>The samples of one forward pass. The model, losses, metrics and callbacks all read and write this one object.</summary>
public interface IMiniBatch
{
    /// <summary>The number of samples in the batch.</summary>
    int Count { get; }

    /// <summary>Moves the batch's tensors to a device.</summary>
    void MoveTo(Device device);
}
