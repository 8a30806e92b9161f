using System.Globalization;

namespace TrainLoop;

internal static class Devices
{
    /// <summary>Where the model already is or, for one in main memory, a GPU if there is one.</summary>
    public static Device DefaultFor(nn.Module model) =>
        model.parameters().FirstOrDefault(parameter => parameter.device_type != DeviceType.CPU)?.device
        ?? (cuda.is_available() ? new Device(DeviceType.CUDA, 0) : CPU);

    public static Device Parse(string devices)
    {
        ArgumentNullException.ThrowIfNull(devices);
        return devices.Trim().ToUpperInvariant().Split(':') switch
        {
            ["CPU"] => CPU,
            ["MPS"] => mps_is_available() ? new Device(DeviceType.MPS, 0) : throw Refuse("is not available on this machine. Use \"cpu\""),
            ["CUDA"] => Cuda(0),
            ["CUDA", var text] when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int index) => Cuda(index),
            _ => throw Refuse("does not name one device. Use \"cpu\", \"cuda\", \"cuda:1\" or \"mps\""),
        };

        Device Cuda(int index) => index < cuda.device_count() ? new Device(DeviceType.CUDA, index)
            : throw Refuse(Invariant($"is absent: {cuda.device_count()} CUDA devices were found. Use \"cpu\", or reference TorchSharp-cuda-linux or TorchSharp-cuda-windows"));

        ArgumentException Refuse(string why) => new($"'{devices}' {why}.", nameof(devices));
    }

    public static bool IsOn(this Tensor tensor, Device device) =>
        tensor.device_type == device.type && (device.type != DeviceType.CUDA || device.index < 0 || tensor.device_index == device.index);

    public static void MoveCompanion(object? companion, Device device)
    {
        if (companion is IMovable movable)
            movable.MoveTo(device);
        else if (companion is nn.Module module && module.Tensors().Any(entry => !entry.Tensor.IsOn(device)))
            module.to(device);
    }
}
