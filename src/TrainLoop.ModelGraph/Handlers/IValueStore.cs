namespace TrainLoop.ModelGraph;

/// <summary>Holds the values of one call. It is disposed when the call ends, also after a failure.</summary>
public interface IValueStore : IDisposable
{
    /// <summary>Takes an input or a node's output. Each name is written once.</summary>
    void Write(string name, object? value);

    /// <summary>Gives a value back. It is called <see cref="ExecutionPlan.UsesOf"/> times for each name.</summary>
    object? Read(string name);

    /// <summary>Hears why the call failed, just before the store is disposed.</summary>
    void OnFailure(Exception error)
    {
    }
}
