namespace TrainLoop.Callbacks;

/// <summary>Tiers for <see cref="ICallback{TBatch}.Order"/>, chosen so that whoever writes a value runs before its readers.</summary>
public static class CallbackOrder
{
    /// <summary>Prepares the model.</summary>
    public const int ModelInit = -3000;

    /// <summary>Changes batches, losses or gradients.</summary>
    public const int Loss = -2000;

    /// <summary>Records values.</summary>
    public const int Metrics = -1000;

    /// <summary>Everything else.</summary>
    public const int Default = 0;

    /// <summary>Changes hyperparameters.</summary>
    public const int Scheduler = 1000;

    /// <summary>Saves the model.</summary>
    public const int Checkpoint = 2000;

    /// <summary>Shows or writes values.</summary>
    public const int Logging = 3000;

    /// <summary>Decides whether to stop.</summary>
    public const int Stopping = 4000;

    /// <summary>Talks to outside services.</summary>
    public const int External = 5000;
}
