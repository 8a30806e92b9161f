namespace TrainLoop;

internal static class DisposedTensor
{
    /// <summary>TorchSharp has no exception type for this, only the words "Tensor invalid -- empty handle."</summary>
    public static bool Caused(Exception error) => error.Message.Contains("empty handle", StringComparison.Ordinal);
}
