namespace TrainLoop.Tracking;

/// <summary>A number on its way to a tracker.</summary>
/// <param name="Name">A name of the history or, for a single step's value, one that starts with <see cref="StepPrefix"/>.</param>
/// <param name="Value">The number, which may be NaN or infinite.</param>
/// <param name="Step">The optimizer updates that were finished by then.</param>
/// <param name="Epoch">Its epoch, from 0.</param>
/// <param name="Time">When it was taken from the run.</param>
public readonly record struct TrackedValue(string Name, double Value, long Step, int Epoch, DateTimeOffset Time)
{
    /// <summary>Starts the names of single steps' values, such as <c>step/loss</c>.</summary>
    public const string StepPrefix = "step/";
}

/// <summary>
/// One run in a service. The calls come one at a time and in order, on background threads. One that throws is made again with
/// the same arguments, unless it throws a <see cref="DeliveryException"/> that says otherwise.
/// </summary>
public interface IExperimentTracker
{
    /// <summary>Creates the remote run, or takes up that of a resumed one. No other call comes until this has succeeded.</summary>
    /// <returns>Its id, which goes into checkpoints and comes back as <see cref="RunDescription.Id"/>.</returns>
    Task<string> StartAsync(RunDescription run, CancellationToken cancellationToken);

    /// <summary>Records up to 1,000 values.</summary>
    Task LogValuesAsync(IReadOnlyList<TrackedValue> values, CancellationToken cancellationToken);

    /// <summary>Marks the run as ended. It may be started again later.</summary>
    Task FinishAsync(RunOutcome outcome, CancellationToken cancellationToken);

    /// <summary>
    /// The last step at which a series had a value when the run was started, or -1 if it had none. A resumed run sends all that
    /// follows it. Null means that the service cannot tell, and then all that follows the checkpoint is sent.
    /// </summary>
    long? LastStepOf(string name) => null;

    /// <summary>Records pictures, figures or texts that share a name and a content type.</summary>
    Task LogMediaAsync(IReadOnlyList<MediaItem> items, long step, CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>Records a histogram.</summary>
    Task LogHistogramAsync(Histogram histogram, long step, CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>Stores a file under a relative path, such as <c>model/model.safetensors</c>. The stream can seek.</summary>
    Task LogArtifactAsync(string name, Stream content, CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>Called after each <see cref="DeliveryOptions.Interval"/>, for a service that takes silence for a crash.</summary>
    Task KeepAliveAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
