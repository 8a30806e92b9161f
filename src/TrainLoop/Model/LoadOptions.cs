namespace TrainLoop;

/// <summary>What is taken from a saved file.</summary>
internal sealed record LoadOptions(
    bool Strict = true, bool WeightsOnly = false, bool IgnoreSavedRates = false, Func<string, bool>? Skip = null, Func<string, string>? Rename = null);
