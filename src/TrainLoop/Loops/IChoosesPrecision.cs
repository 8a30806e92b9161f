namespace TrainLoop;

/// <summary>A callback that makes the model compute in another type than that of its weights.</summary>
internal interface IChoosesPrecision
{
    ScalarType Precision { get; }
}
