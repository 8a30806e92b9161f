namespace TrainLoop.Tracking;

/// <summary>A run as a service is told of it.</summary>
/// <param name="Project">What it is filed under.</param>
/// <param name="Name">Its name.</param>
/// <param name="Config">The loop's settings.</param>
/// <param name="Hyperparameters">The user's own, each a number, truth value, text or null. Nested names are joined with a dot, and lists are JSON.</param>
public sealed record RunDescription(string Project, string Name, RunConfig Config, IReadOnlyDictionary<string, object?> Hyperparameters)
{
    /// <summary>Labels.</summary>
    public IReadOnlyList<string> Tags { get; init; } = [];

    /// <summary>A longer text.</summary>
    public string? Notes { get; init; }

    /// <summary>Whether the run carries on from a checkpoint or an earlier call.</summary>
    public bool IsResumed { get; init; }

    /// <summary>The id of the remote run to continue, if one is known.</summary>
    public string? Id { get; init; }

    /// <summary>16 hexadecimal digits that stay the same when the run is resumed. They find a run whose <see cref="Id"/> no checkpoint has.</summary>
    public string Key => Digest.Of(System.Text.Encoding.UTF8.GetBytes(Invariant($"{Config.StartTime.UtcTicks} {Config.Seed}")))[..16];

    internal static string TextOf(object? value) => value switch
    {
        null => "null",
        bool truth => truth ? "true" : "false",
        _ => Invariant($"{value}"),
    };

    /// <summary>The settings and then the hyperparameters, which win where a name is shared.</summary>
    internal OrderedDictionary<string, object?> AllSettings()
    {
        OrderedDictionary<string, object?> all = [];
        foreach ((string name, string value) in Config.ToDictionary())
            all[name] = long.TryParse(value, System.Globalization.CultureInfo.InvariantCulture, out long number) ? number : value;
        foreach ((string name, object? value) in Hyperparameters)
            all[name] = value;
        return all;
    }
}
