namespace TrainLoop;

/// <summary>A loss, sampler or callback whose state goes into a run's checkpoints.</summary>
public interface IStateful
{
    /// <summary>Writes all that is needed to carry on. Called between steps.</summary>
    void SaveState(StateBag state);

    /// <summary>Takes over what <see cref="SaveState"/> wrote. Called between <c>OnTrainStart</c> and <c>OnResumed</c>; the bag is disposed afterwards.</summary>
    void LoadState(StateBag state);
}

/// <summary>A callback with state. It is saved under the callback's name, and cleared for a new run.</summary>
public interface IStatefulCallback : IStateful
{
    /// <summary>Whether <see cref="Reset"/> is called before a new run.</summary>
    bool ResetOnFit => true;

    /// <summary>Forgets the previous run. Not called when a loop carries on with its own.</summary>
    void Reset();
}
