namespace TrainLoop;

/// <summary>A callback that makes the ranks' forward passes depend on each other.</summary>
internal interface ISharesLayers
{
    /// <summary>Whether this rank's part of the current batch has been through such a layer.</summary>
    bool HasTakenPart { get; }

    /// <summary>A loss of zero whose backward pass goes through those layers; null if no gradient could.</summary>
    Tensor? ZeroLoss();
}
