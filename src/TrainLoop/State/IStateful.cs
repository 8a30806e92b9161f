namespace TrainLoop;

/// <summary>A loss, sampler or callback whose state goes into a run's checkpoints.</summary>
public interface IStateful
{
    /// <summary>Writes all that is needed to carry on. Called between steps.</summary>
    void SaveState(StateBag state);

    /// <summary>Takes over what <see cref="SaveState"/> wrote. Called between <c>OnTrainStart</c> and <c>OnResumed</c>; the bag is disposed afterwards.</summary>
    void LoadState(StateBag state);
}
