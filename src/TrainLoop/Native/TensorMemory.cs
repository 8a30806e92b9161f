using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace TrainLoop;

/// <summary>Direct access to tensors in main memory.</summary>
internal static class TensorMemory
{
    // Also the alignment that libtorch's own allocator guarantees.
    private const int CacheLine = 64;

    // "Genu", from "GenuineIntel".
    private const int IntelsSignature = 0x756e6547;

    /// <summary>Intel's processors stop fetching ahead at every page. On AMD's, hints only slow a pass over memory down.</summary>
    public static bool StreamsNeedPrefetching { get; } = X86Base.IsSupported && X86Base.CpuId(0, 0).Ebx == IntelsSignature;

    public static TensorHandle Raw(this Tensor tensor) => new(tensor.Handle);

    /// <summary>Whether <see cref="Elements{T}"/> can show the tensor as one span.</summary>
    public static bool IsFlat(this Tensor tensor) => !tensor.Raw().Bytes.IsEmpty;

    public static bool IsFlat(this Tensor tensor, ScalarType type) => tensor.Raw().Type == type && tensor.IsFlat();

    /// <summary>The memory of a flat tensor, which the caller keeps alive; empty for any other.</summary>
    public static Span<T> Elements<T>(this Tensor tensor)
        where T : struct => MemoryMarshal.Cast<byte, T>(tensor.Raw().Bytes);

    /// <summary>
    /// The tensor itself, or an aligned copy. Matrix kernels round differently by alignment, and a tensor made from a
    /// managed array lies wherever the garbage collector put it.
    /// </summary>
    public static unsafe Tensor Aligned(this Tensor tensor)
    {
        if (tensor.device_type != DeviceType.CPU || tensor.is_sparse || tensor.NumberOfElements == 0)
            return tensor;
        bool aligned = tensor.IsFlat() && (nuint)Unsafe.AsPointer(ref tensor.bytes[0]) % CacheLine == 0;
        if (aligned)
            return tensor;
        return tensor.requires_grad ? tensor.detach().clone().requires_grad_() : tensor.clone();
    }

    /// <summary>Asks the processor to start fetching a cache line. The address need not be valid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Prefetch<T>(ref T start)
    {
        if (Sse.IsSupported)
            Sse.Prefetch0(Unsafe.AsPointer(ref start));
    }

    public static void Prefetch(ReadOnlySpan<byte> bytes)
    {
        for (int offset = 0; offset < bytes.Length; offset += CacheLine)
            Prefetch(ref Unsafe.Add(ref MemoryMarshal.GetReference(bytes), offset));
    }

    /// <summary>Shows the elements in row-major order, in pieces that a span can hold.</summary>
    public static void ReadBytes(this Tensor tensor, Action<ReadOnlySpan<byte>> read)
    {
        using DisposeScope scope = NewDisposeScope();
        foreach (Tensor piece in Pieces((tensor.is_sparse ? tensor.detach().to_dense() : tensor.detach()).cpu().contiguous()))
            read(piece.bytes);
    }

    /// <summary>Flat views that together cover a contiguous tensor in main memory.</summary>
    public static IEnumerable<Tensor> Pieces(Tensor tensor)
    {
        const long PieceLength = 1 << 22;
        using Tensor flat = tensor.view(tensor.NumberOfElements);
        for (long start = 0; start < flat.NumberOfElements; start += PieceLength)
        {
            using Tensor piece = flat.narrow(0, start, Math.Min(PieceLength, flat.NumberOfElements - start));
            yield return piece;
        }
    }

    /// <summary>Equal for two wrappers of one native tensor, as tied weights are. A handle points to a pointer to it.</summary>
    public static nint Identity(this Tensor tensor) => Marshal.ReadIntPtr(tensor.Handle);
}
