namespace TrainLoop.ModelGraph;

/// <summary>The arguments of a call do not fit the signature of the model or node.</summary>
public sealed class ModelArgumentException : ArgumentException
{
    internal ModelArgumentException(string message)
        : base(message)
    {
    }
}
