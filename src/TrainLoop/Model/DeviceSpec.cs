using System.Globalization;

namespace TrainLoop.Utilities;

/// <summary>Reads a list of devices.</summary>
public static class DeviceSpec
{
    // libtorch keeps a device's index in a signed byte.
    private const int MaxIndex = sbyte.MaxValue;

    /// <summary>The devices that a text names, whether or not this machine has them.</summary>
    /// <param name="devices">"cpu", "mps", "cuda", which is "cuda:0", or indices and ranges with both ends, as in "cuda:0-1,3".</param>
    public static IReadOnlyList<Device> Parse(string devices)
    {
        ArgumentNullException.ThrowIfNull(devices);
        return devices.Trim().ToUpperInvariant().Split(':') switch
        {
            ["CPU"] => [CPU],
            ["MPS"] => [new Device(DeviceType.MPS, 0)],
            ["CUDA"] => [new Device(DeviceType.CUDA, 0)],
            ["CUDA", var list] when list.Split(',').SelectMany(Range).ToArray() is var indices => indices.Distinct().Count() == indices.Length
                ? [.. indices.Select(index => new Device(DeviceType.CUDA, index))]
                : throw Refuse("names a device twice. Name each once"),
            _ => throw Unreadable(),
        };

        IEnumerable<int> Range(string text) => Array.ConvertAll(text.Split('-'), Index) switch
        {
            [var only] => [only],
            [var first, var last] => first <= last ? Enumerable.Range(first, last - first + 1) : throw Refuse("has a range that runs backwards. Put the lower index first"),
            _ => throw Unreadable(),
        };

        int Index(string text) => int.TryParse(text.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out int index) && index <= MaxIndex ? index : throw Unreadable();

        ArgumentException Unreadable() => Refuse("does not name devices. Use \"cpu\", \"cuda\", \"cuda:1\", \"cuda:0-1,3\" or \"mps\"");

        ArgumentException Refuse(string why) => new($"'{Printable(devices)}' {why}.", nameof(devices));
    }

    /// <summary>Of several devices, each rank of a machine takes its own; a single one they share.</summary>
    internal static Device For(string devices, IProcessGroup? world)
    {
        IReadOnlyList<Device> all = Parse(devices);
        if (all.Count > 1 && world is not { Size: > 1 })
            throw Refuse("names several devices, and there is one rank. Start a rank for each with mpirun, MpiWorld.Launch or DataParallel.Run, and pass their group");
        if (all.Count > 1 && world!.LocalRank >= all.Count)
            throw Refuse(Invariant($"has no device for local rank {world.LocalRank}. Start at most {all.Count} ranks on each machine"));
        Device device = all[all.Count > 1 ? world!.LocalRank : 0];
        return device.type == DeviceType.MPS && !mps_is_available() ? throw Refuse("is not available on this machine. Use \"cpu\"")
            : device.type == DeviceType.CUDA && all.Any(other => other.index >= cuda.device_count())
                ? throw Refuse(Invariant($"is absent: {cuda.device_count()} CUDA devices were found. Use \"cpu\", or reference TorchSharp-cuda-linux or TorchSharp-cuda-windows"))
                : device;

        ArgumentException Refuse(string why) => new($"'{devices}' {why}.", nameof(devices));
    }
}
