namespace TrainLoop;

/// <summary>What is taken from a saved file.</summary>
public sealed record LoadOptions
{
    /// <summary>Whether the file must have exactly the model's tensors. If it does not, only the matching weights are loaded.</summary>
    public bool Strict { get; init; } = true;

    /// <summary>Whether optimizer, progress and the rest of the run are left as they are.</summary>
    public bool WeightsOnly { get; init; }

    /// <summary>Whether this program's learning rates, momenta and weight decays are used, rather than the saved ones.</summary>
    public bool IgnoreSavedRates { get; init; }
}
