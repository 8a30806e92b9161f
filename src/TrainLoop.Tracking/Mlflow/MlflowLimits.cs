namespace TrainLoop.Tracking;

/// <summary>What a server takes in one request or one field.</summary>
internal sealed record MlflowLimits(int MetricsPerBatch, int TagKey, int TagValue, int ParamValue, int ExperimentName)
{
    /// <summary>The protocol allows 100, but so many long texts could pass its limit of a million bytes.</summary>
    public const int TextsPerBatch = 25;

    public const int Key = 250;

    public static MlflowLimits Stock { get; } = new(1000, Key, 5000, 6000, 500);

    public static MlflowLimits Azure { get; } = new(200, 100, 1000, 500, 256);
}
