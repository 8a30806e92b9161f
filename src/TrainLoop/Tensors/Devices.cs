namespace TrainLoop;

internal static class Devices
{
    /// <summary>Where the model already is or, for one in main memory, a GPU if there is one.</summary>
    public static Device DefaultFor(nn.Module model) =>
        model.parameters().FirstOrDefault(parameter => parameter.device_type != DeviceType.CPU)?.device
        ?? (cuda.is_available() ? new Device(DeviceType.CUDA, 0) : CPU);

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
