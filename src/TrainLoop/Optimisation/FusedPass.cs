using System.Numerics;
using System.Runtime.CompilerServices;

namespace TrainLoop;

/// <summary>An update of one vector of weights and of up to two buffers.</summary>
internal interface IFusedKernel
{
    /// <summary>How many buffers the kernel uses.</summary>
    static abstract int Buffers { get; }

    void Update(ref Vector<float> weight, Vector<float> gradient, ref Vector<float> first, ref Vector<float> second);
}

/// <summary>Runs a kernel over a parameter, reading and writing each element once.</summary>
internal static unsafe class FusedPass
{
    // A moment whose gradient stays zero decays into denormal numbers, which a CPU handles a hundred times more slowly.
    private const float Negligible = 1e-30f;

    private const nuint VectorsAhead = 64;

    // Threads take a piece at a time. Less would not pay for waking them.
    private const int PieceLength = 1 << 15;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> ZeroIfNegligible(Vector<float> moment) =>
        Vector.AndNot(moment, Vector.AsVectorSingle(Vector.LessThan(Vector.Abs(moment), new Vector<float>(Negligible))));

    public static void Run<TKernel>(TKernel kernel, Span<float> weights, Span<float> gradients, Span<float> first = default, Span<float> second = default)
        where TKernel : unmanaged, IFusedKernel
    {
        // Unused buffers alias the weights, so that the loop needs no branch; the kernel never touches them.
        first = (TKernel.Buffers > 0 ? first : weights)[..weights.Length];
        second = (TKernel.Buffers > 1 ? second : weights)[..weights.Length];
        int done = weights.Length - (weights.Length % (2 * Vector<float>.Count));
        fixed (float* w = weights, g = gradients[..done], a = first, b = second)
            ComputeTeam.Share(new Pass<TKernel>(kernel, w, g, a, b, done), (done + PieceLength - 1) / PieceLength);
        for (int i = done; i < weights.Length; i++)
        {
            Vector<float> weight = new(weights[i]), a = new(first[i]), b = new(second[i]);
            kernel.Update(ref weight, new Vector<float>(gradients[i]), ref a, ref b);
            (first[i], second[i], weights[i]) = (a[0], b[0], weight[0]);
        }
    }

    private readonly struct Pass<TKernel>(TKernel kernel, float* weights, float* gradients, float* first, float* second, int length) : IPiecework
        where TKernel : unmanaged, IFusedKernel
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Do(int piece)
        {
            // Locals stay in registers, which fields cannot while memory is being written.
            (TKernel own, bool prefetches) = (kernel, TensorMemory.StreamsNeedPrefetching);
            int start = piece * PieceLength;
            Vector<float>* w = (Vector<float>*)(weights + start), g = (Vector<float>*)(gradients + start), a = (Vector<float>*)(first + start), b = (Vector<float>*)(second + start);
            nuint count = (nuint)(Math.Min(PieceLength, length - start) / Vector<float>.Count);
            // Two vectors fill a cache line.
            for (nuint i = 0; i < count; i += 2)
            {
                if (prefetches)
                {
                    TensorMemory.Prefetch(ref w[i + VectorsAhead]);
                    TensorMemory.Prefetch(ref g[i + VectorsAhead]);
                    TensorMemory.Prefetch(ref a[i + VectorsAhead]);
                    TensorMemory.Prefetch(ref b[i + VectorsAhead]);
                }

                own.Update(ref w[i], g[i], ref a[i], ref b[i]);
                own.Update(ref w[i + 1], g[i + 1], ref a[i + 1], ref b[i + 1]);
            }
        }
    }
}
