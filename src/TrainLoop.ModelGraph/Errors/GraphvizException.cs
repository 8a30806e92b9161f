namespace TrainLoop.ModelGraph;

/// <summary>Graphviz is not installed, or could not render a drawing.</summary>
public sealed class GraphvizException : InvalidOperationException
{
    internal GraphvizException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }
}
