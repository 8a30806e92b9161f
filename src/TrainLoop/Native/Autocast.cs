namespace TrainLoop;

/// <summary>libtorch's autocast, which TorchSharp does not expose. Its switches belong to the calling thread.</summary>
internal static unsafe class Autocast
{
    private static readonly delegate* unmanaged<sbyte, byte, void> SetEnabled = (delegate* unmanaged<sbyte, byte, void>)Export(
        "_ZN2at8autocast20set_autocast_enabledEN3c1010DeviceTypeEb", "?set_autocast_enabled@autocast@at@@YAXW4DeviceType@c10@@_N@Z");

    private static readonly delegate* unmanaged<sbyte, sbyte, void> SetType = (delegate* unmanaged<sbyte, sbyte, void>)Export(
        "_ZN2at8autocast18set_autocast_dtypeEN3c1010DeviceTypeENS1_10ScalarTypeE", "?set_autocast_dtype@autocast@at@@YAXW4DeviceType@c10@@W4ScalarType@4@@Z");

    private static readonly delegate* unmanaged<void> ClearCache = (delegate* unmanaged<void>)Export("_ZN2at8autocast11clear_cacheEv", "?clear_cache@autocast@at@@YAXXZ");

    [ThreadStatic]
    private static (DeviceType Device, ScalarType Type)? t_current;

    /// <summary>Whether this libtorch has the switches. It must have been loaded, as making any tensor does.</summary>
    public static bool IsAvailable => SetEnabled is not null && SetType is not null && ClearCache is not null;

    /// <summary>Turns autocast on; disposing restores what was before.</summary>
    public static IDisposable Enter(DeviceType device, ScalarType type)
    {
        (DeviceType, ScalarType)? outer = t_current;
        Switch((device, type));
        return new Undo(() => Switch(outer));
    }

    private static void Switch((DeviceType Device, ScalarType Type)? wanted)
    {
        // A cached cast would outlive an update of its weight, or carry no_grad into a training pass.
        ClearCache();
        if (t_current is { } old)
            SetEnabled((sbyte)old.Device, 0);
        t_current = wanted;
        if (wanted is not var (device, type))
            return;
        SetType((sbyte)device, (sbyte)type);
        SetEnabled((sbyte)device, 1);
    }

    private static nint Export(string itanium, string windows) => LibTorch.Export(OperatingSystem.IsWindows() ? windows : itanium);
}
