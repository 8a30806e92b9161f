using System.Globalization;

namespace TrainLoop;

/// <summary>How a snapshot lies in a safetensors file. docs/checkpoints.md describes the same for other programs.</summary>
internal static class SnapshotFormat
{
    public const int Version = 1;
    public const string MetadataKey = "__metadata__", VersionKey = "trainloop.format", ChecksumKey = "trainloop.sha256";

    /// <summary>Starts the name of every tensor and metadata entry that is not one of the module's tensors.</summary>
    public const string StatePrefix = "trainloop/";

    /// <summary>What stands in the checksum's place while the file is hashed.</summary>
    public static readonly string BlankChecksum = new('0', 64);

    public static string Encode(object value) => value switch
    {
        long whole => Invariant($"int:{whole}"),
        double number => Invariant($"float:{number:R}"),
        bool truth => truth ? "bool:true" : "bool:false",
        _ => $"text:{value}",
    };

    public static object? Decode(string text) => text.Split(':', 2) switch
    {
        ["int", var whole] when long.TryParse(whole, CultureInfo.InvariantCulture, out long value) => value,
        ["float", var number] when double.TryParse(number, CultureInfo.InvariantCulture, out double value) => value,
        ["bool", var truth and ("true" or "false")] => truth == "true",
        ["text", var rest] => rest,
        _ => null,
    };
}
