namespace TrainLoop.Callbacks;

/// <summary>A callback that wraps the model's forward pass, as mixed precision does. It is asked in every phase, and for extra passes.</summary>
public interface IAdjustsForward<in TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Calls <paramref name="forward"/>, which runs the model inside the adjustments of earlier callbacks.</summary>
    void AdjustForward(IRunContext run, TBatch batch, Action forward);
}
