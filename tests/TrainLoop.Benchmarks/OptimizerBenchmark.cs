using System.Runtime.InteropServices;
using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>Our AdamW against libtorch's fused kernel, on copies of one model with the same gradients. Linux only.</summary>
internal static partial class OptimizerBenchmark
{
    private const int Rounds = 21;

    /// <returns>1 if ours is slower anywhere.</returns>
    public static int Run()
    {
        bool allMet = true;
        foreach ((Workload workload, int steps) in new[] { (Workload.Transformer, 200), (Workload.Large, 3) })
        {
            foreach (int threads in (int[])[1, 2])
                allMet &= Measure(workload, threads, steps);
        }

        return allMet ? 0 : 1;
    }

    private static bool Measure(Workload workload, int threads, int steps)
    {
        set_num_threads(threads);
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        using nn.Module net = workload.Build();
        Tensor[] parameters = [.. net.parameters()];
        foreach (Tensor parameter in parameters)
            parameter.grad = randn_like(parameter) * 0.01f;
        var fused = new Fused(parameters);
        using IOptimizer ours = Optim.AdamW().Create(net);

        Action Repeated(Action step) => () =>
        {
            for (int i = 0; i < steps; i++)
                step();
        };
        double[] ratios = InTurn(Rounds, Repeated(ours.Step), Repeated(fused.Step), warmUpRounds: 10);
        if (!parameters.Zip(fused.Weights).All(pair => pair.First.allclose(pair.Second, rtol: 1e-3, atol: 1e-3)))
            throw new InvalidOperationException("The two optimizers reached different weights, so their times cannot be compared.");
        Console.WriteLine($"{workload.Name}, {parameters.Sum(parameter => parameter.numel()):N0} parameters, {threads} thread(s), {Seconds(Repeated(ours.Step)) / steps * 1e3:F3} ms; median (least to most) of {Rounds} rounds");
        return Report("AdamW's time over the fused kernel's", ratios, atMost: 1);
    }

    [LibraryImport("torch_cpu", EntryPoint = "_ZN2at4_ops13_fused_adamw_4callEN3c108ArrayRefINS_6TensorEEES5_S5_S5_S5_S5_dddddbbRKSt8optionalIS4_ES9_")]
    private static partial void FusedAdamW(
        TensorList weights, TensorList gradients, TensorList means, TensorList squares, TensorList largestSquares, TensorList steps,
        double rate, double beta1, double beta2, double decay, double epsilon, byte amsgrad, byte maximize, ReadOnlySpan<nint> noScale, ReadOnlySpan<nint> noInfinities);

    private readonly record struct TensorList(nint Data, nint Count);

    private sealed class Fused
    {
        private readonly Tensor _step = zeros([], ScalarType.Float32);
        private readonly nint[][] _lists;

        public Fused(Tensor[] parameters)
        {
            Weights = [.. parameters.Select(parameter => parameter.detach().clone())];
            Func<Tensor, Tensor>[] others = [parameter => parameter.grad!.clone(), parameter => zeros_like(parameter), parameter => zeros_like(parameter), _ => _step];
            _lists = [Pinned(Weights), .. others.Select(make => Pinned([.. parameters.Select(make)]))];
        }

        public Tensor[] Weights { get; }

        public void Step()
        {
            MemoryMarshal.Cast<byte, float>(_step.bytes)[0]++;
            ReadOnlySpan<nint> absent = [0, 0];
            FusedAdamW(List(0), List(1), List(2), List(3), default, List(4), 1e-3, 0.9, 0.999, 0.01, 1e-8, 0, 0, absent, absent);
        }

        // A handle points to libtorch's tensor, which is one pointer.
        private static nint[] Pinned(Tensor[] tensors)
        {
            nint[] list = GC.AllocateArray<nint>(tensors.Length, pinned: true);
            for (int i = 0; i < list.Length; i++)
                list[i] = Marshal.ReadIntPtr(tensors[i].Handle);
            return list;
        }

        private TensorList List(int index) => new(Marshal.UnsafeAddrOfPinnedArrayElement(_lists[index], 0), _lists[index].Length);
    }
}
