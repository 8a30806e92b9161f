using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>An update of one vector of weights and of up to two buffers.</summary>
internal interface IFusedKernel
{
    /// <summary>How many buffers the kernel uses.</summary>
    static abstract int Buffers { get; }

    void Update(ref Vector<float> weight, Vector<float> gradient, ref Vector<float> first, ref Vector<float> second);
}

/// <summary>Runs a kernel over a parameter, reading and writing each element once.</summary>
internal static class FusedPass
{
    // A moment whose gradient stays zero decays into denormal numbers, which a CPU handles a hundred times more slowly.
    private const float Negligible = 1e-30f;

    private const nuint VectorsAhead = 64;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> ZeroIfNegligible(Vector<float> moment) =>
        Vector.AndNot(moment, Vector.AsVectorSingle(Vector.LessThan(Vector.Abs(moment), new Vector<float>(Negligible))));

    public static void Run<TKernel>(TKernel kernel, Span<float> weights, Span<float> gradients, Span<float> first = default, Span<float> second = default)
        where TKernel : struct, IFusedKernel
    {
        // Unused buffers alias the weights, so that the loop needs no branch; the kernel never touches them.
        first = (TKernel.Buffers > 0 ? first : weights)[..weights.Length];
        second = (TKernel.Buffers > 1 ? second : weights)[..weights.Length];
        int done = weights.Length - (weights.Length % (2 * Vector<float>.Count));
        RunVectors(kernel, weights[..done], gradients[..done], first, second);
        for (int i = done; i < weights.Length; i++)
        {
            Vector<float> weight = new(weights[i]), a = new(first[i]), b = new(second[i]);
            kernel.Update(ref weight, new Vector<float>(gradients[i]), ref a, ref b);
            (first[i], second[i], weights[i]) = (a[0], b[0], weight[0]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void RunVectors<TKernel>(TKernel kernel, Span<float> weights, Span<float> gradients, Span<float> first, Span<float> second)
        where TKernel : struct, IFusedKernel
    {
        ref Vector<float> w = ref Vectors(weights), g = ref Vectors(gradients), a = ref Vectors(first), b = ref Vectors(second);
        nuint count = (nuint)(weights.Length / Vector<float>.Count);
        // Two vectors fill a cache line.
        for (nuint i = 0; i < count; i += 2)
        {
            // The pass waits for memory, and the processor's own prefetching stops at every page.
            TensorMemory.Prefetch(ref Unsafe.Add(ref w, i + VectorsAhead));
            TensorMemory.Prefetch(ref Unsafe.Add(ref g, i + VectorsAhead));
            TensorMemory.Prefetch(ref Unsafe.Add(ref a, i + VectorsAhead));
            TensorMemory.Prefetch(ref Unsafe.Add(ref b, i + VectorsAhead));
            kernel.Update(ref Unsafe.Add(ref w, i), Unsafe.Add(ref g, i), ref Unsafe.Add(ref a, i), ref Unsafe.Add(ref b, i));
            kernel.Update(ref Unsafe.Add(ref w, i + 1), Unsafe.Add(ref g, i + 1), ref Unsafe.Add(ref a, i + 1), ref Unsafe.Add(ref b, i + 1));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref Vector<float> Vectors(Span<float> values) => ref Unsafe.As<float, Vector<float>>(ref MemoryMarshal.GetReference(values));
}
