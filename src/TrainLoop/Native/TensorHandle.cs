using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>
/// Asks TorchSharp's native library about a tensor directly. An update asks a dozen questions per parameter, and TorchSharp's
/// own properties add a wrapper with a finalizer, a switch of GC mode and an error check to each.
/// </summary>
internal readonly unsafe partial struct TensorHandle(nint handle) : IDisposable
{
    private const string Library = "LibTorchSharp";

    public bool Exists => handle != 0;

    public bool RequiresGradient => RequiresGrad(handle) != 0;

    public ScalarType Type => (ScalarType)TypeOf(handle);

    public long Count => Numel(handle);

    /// <summary>The tensor's memory if it is one stretch of main memory that a span can hold; otherwise empty.</summary>
    public Span<byte> Bytes =>
        DeviceTypeOf(handle) == (int)DeviceType.CPU && IsSparse(handle) == 0 && IsContiguous(handle) != 0
        && Count * ElementSize(handle) is > 0 and <= int.MaxValue and long length
            ? new Span<byte>(Data(handle), (int)length)
            : [];

    /// <summary>The same, if the elements are Float32.</summary>
    public Span<float> Floats => Type == ScalarType.Float32 ? MemoryMarshal.Cast<byte, float>(Bytes) : [];

    /// <summary>A new handle, which is the only kind that may be disposed.</summary>
    public TensorHandle Gradient() => new(Grad(handle));

    public void Dispose()
    {
        if (Exists)
            Free(handle);
    }

    [LibraryImport(Library, EntryPoint = "THSTensor_grad"), SuppressGCTransition]
    private static partial nint Grad(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_dispose")]
    private static partial void Free(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_requires_grad"), SuppressGCTransition]
    private static partial byte RequiresGrad(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_type"), SuppressGCTransition]
    private static partial sbyte TypeOf(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_device_type"), SuppressGCTransition]
    private static partial int DeviceTypeOf(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_is_sparse"), SuppressGCTransition]
    private static partial byte IsSparse(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_is_contiguous"), SuppressGCTransition]
    private static partial byte IsContiguous(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_numel"), SuppressGCTransition]
    private static partial long Numel(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_element_size"), SuppressGCTransition]
    private static partial long ElementSize(nint tensor);

    [LibraryImport(Library, EntryPoint = "THSTensor_data"), SuppressGCTransition]
    private static partial void* Data(nint tensor);
}
