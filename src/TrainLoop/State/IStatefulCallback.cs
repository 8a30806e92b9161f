namespace TrainLoop.Callbacks;

/// <summary>A callback with state. It is saved under the callback's name, and cleared for a new run.</summary>
public interface IStatefulCallback : IStateful
{
    /// <summary>Whether <see cref="Reset"/> is called before a new run.</summary>
    bool ResetOnNewRun => true;

    /// <summary>Forgets the previous run. Not called when a loop carries on with its own.</summary>
    void Reset();
}
