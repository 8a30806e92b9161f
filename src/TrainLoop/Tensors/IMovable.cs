namespace TrainLoop.Callbacks;

/// <summary>A loss, metric or callback with tensors of its own. A loop moves it to the model's device before it starts.</summary>
public interface IMovable
{
    /// <summary>Moves the tensors, if they are elsewhere.</summary>
    void MoveTo(Device device);
}
