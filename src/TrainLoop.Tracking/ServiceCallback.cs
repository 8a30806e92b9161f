using System.Collections;

namespace TrainLoop.Tracking;

/// <summary>What trackers and notifiers have in common: they describe a run to an outside service, in the background and from the main rank.</summary>
public abstract class ServiceCallback : Callback, INeedsTrainingRun
{
    /// <summary>What the run is filed under; by default the service's environment variable, the <see cref="Experiment"/>'s project, or <c>trainloop</c>.</summary>
    public string? Project { get; init; }

    /// <summary>The run's name; by default the service's environment variable, the <see cref="Experiment"/>'s name, or the start time.</summary>
    public string? RunName { get; init; }

    /// <summary>Values of your own, added to the <see cref="Experiment"/>'s. Texts under names such as password or api_key are left out.</summary>
    public IDictionary<string, object?> Hyperparameters { get; init; } = new Dictionary<string, object?>();

    /// <summary>Time-outs, retries, and whether a failure ends the run.</summary>
    public DeliveryOptions Delivery { get; init => field = value ?? throw new ArgumentNullException(nameof(Delivery)); } = new();

    /// <summary>The first thing that went wrong in the latest run; null if all was delivered.</summary>
    public string? Failure => Courier?.Failure;

    /// <summary>After the <see cref="Experiment"/>, whose results may be sent.</summary>
    public override int Order => CallbackOrder.External + 100;

    private protected Courier? Courier { get; private set; }

    private protected virtual string? ProjectVariable => null;

    private protected virtual string? RunNameVariable => null;

    private protected static bool Sends(IRunContext run) => run.IsMainRank && !run.Config.IsTrial;

    private protected Courier NewCourier() => Courier = new(Name, Delivery);

    private protected RunDescription Describe(IRunContext run)
    {
        Experiment? experiment = run.FindCallback<Experiment>();
        OrderedDictionary<string, object?> values = [];
        foreach ((string key, object? value) in (experiment?.Hyperparameters.AsEnumerable() ?? []).Concat(Hyperparameters))
            Flatten(values, key, Experiment.Plain(key, value));
        return new(
            Setting.Of(Project, ProjectVariable) ?? experiment?.Project ?? "trainloop",
            Setting.Of(RunName, RunNameVariable) ?? experiment?.RunName ?? Invariant($"run_{run.Config.StartTime:yyyy-MM-dd_HH-mm-ss}"),
            run.Config,
            values);
    }

    private static void Flatten(OrderedDictionary<string, object?> values, string key, object? value)
    {
        if (value is IDictionary nested)
        {
            foreach (DictionaryEntry entry in nested)
                Flatten(values, Invariant($"{key}.{entry.Key}"), entry.Value);
        }
        else
        {
            values[key] = value is object?[]? Json.Write(value) : value;
        }
    }
}
