using System.Runtime.InteropServices;
using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>Keeps the ranks' copies of a model the same. Tensors travel through main memory, joined into a few large buffers.</summary>
internal static class Replicas
{
    // Joining costs a second copy, so this bounds the extra memory: 64 MB of floats.
    private const long BucketLength = 1 << 24;

    /// <summary>Gives every rank the weights and buffers of rank 0, once their names and shapes are known to agree.</summary>
    public static void CopyModelFromMain(this IProcessGroup world, nn.Module model)
    {
        if (world.Size == 1)
            return;
        (string Name, Tensor Tensor)[] tensors = [.. model.Tensors()];
        world.RequireSame(tensors.Select(entry => ($"the tensor '{entry.Name}'", Invariant($"{entry.Tensor.dtype} {entry.Tensor.shape}"))));
        world.CopyFromMain(tensors.Select(entry => entry.Tensor), "the weights");
    }

    /// <summary>Each rank moves statistics such as batch norm's by its own samples, and the model that is saved is rank 0's.</summary>
    public static void CopyBuffersFromMain(this IProcessGroup world, nn.Module model)
    {
        if (world.Size > 1)
            world.CopyBuffers(model, root: 0, isWanted: true);
    }

    /// <summary>Every rank must call, also one that keeps its own.</summary>
    public static void CopyBuffers(this IProcessGroup world, nn.Module model, int root, bool isWanted) => world.From(
        root, model.named_buffers().Select(entry => entry.buffer).Where(buffer => buffer is { IsInvalid: false }), "the buffers", isWanted ? (own, theirs) => own.copy_(theirs) : null);

    /// <summary>Gives every rank the parameters of rank 0, with a warning if they had drifted by more than rounding.</summary>
    public static void Realign(this IProcessGroup world, nn.Module model)
    {
        if (world.Size == 1)
            return;
        (string Name, Parameter Tensor)[] parameters = model.DistinctParameters();
        int drifted = -1;
        world.From(root: 0, parameters.Select(entry => entry.Tensor), "comparing the weights", (own, main) =>
        {
            if (drifted < 0 && !own.allclose(main.to(own.device), rtol: 1e-3, atol: 1e-5, equal_nan: true))
                drifted = Array.FindIndex(parameters, entry => ReferenceEquals(entry.Tensor, own));
            own.copy_(main);
        });
        int[] all = world.Gather([drifted], "comparing the weights");
        if (world.Rank == 0 && Array.FindIndex(all, index => index >= 0) is > 0 and int rank)
        {
            Warn(Invariant($"The parameter '{parameters[all[rank]].Name}' differs between rank 0 and rank {rank}, so all carry on with rank 0's weights. ")
                + "Give every rank the same optimizer and schedule, and let a callback that changes weights or rates run on all, with the same values.");
        }
    }

    public static void CopyFromMain(this IProcessGroup world, IEnumerable<Tensor> tensors, string purpose) => world.From(root: 0, tensors, purpose, (own, main) => own.copy_(main));

    /// <summary>
    /// Replaces each gradient by its sum over the ranks. A parameter without one counts as zero, and stays without if no rank has one.
    /// </summary>
    public static void SumGradients(this IProcessGroup world, IReadOnlyList<Tensor> parameters)
    {
        bool[] isUsed = [.. parameters.Select(HasGradient)];
        foreach (byte[] theirs in world.AllGather(MemoryMarshal.AsBytes(isUsed.AsSpan()), Invariant($"the use of {parameters.Count} parameters")))
        {
            for (int i = 0; i < isUsed.Length; i++)
                isUsed[i] |= theirs[i] != 0;
        }

        using IDisposable noGradients = no_grad();
        foreach (List<Tensor> bucket in Buckets(parameters.Where((_, index) => isUsed[index])))
        {
            using DisposeScope scope = NewDisposeScope();
            (ScalarType type, Device device) = (bucket[0].dtype, bucket[0].device);
            Tensor flat = cat([.. bucket.Select(parameter => DenseGradient(parameter).reshape(-1))]).to(type == ScalarType.Float64 ? type : ScalarType.Float32, CPU);
            foreach (Tensor piece in TensorMemory.Pieces(flat))
            {
                if (type == ScalarType.Float64)
                    world.AllReduce(piece.Elements<double>(), "the gradients");
                else
                    world.AllReduce(piece.Elements<float>(), "the gradients");
            }

            Scatter(flat.to(type, device), bucket, (parameter, sum) => parameter.grad = parameter.is_contiguous() ? sum : empty_like(parameter).copy_(sum));
        }
    }

    private static void From(this IProcessGroup world, int root, IEnumerable<Tensor> tensors, string purpose, Action<Tensor, Tensor>? take)
    {
        using IDisposable noGradients = no_grad();
        foreach (List<Tensor> bucket in Buckets(tensors))
        {
            using DisposeScope scope = NewDisposeScope();
            // TorchSharp's cat hands a lone tensor back, whose values would be overwritten before they are compared.
            Tensor flat = cat([.. bucket.Select(tensor => tensor.reshape(-1))]).to(CPU, copy: bucket.Count == 1);
            foreach (Tensor piece in TensorMemory.Pieces(flat))
                world.Broadcast(piece.Elements<byte>(), root, purpose);
            if (world.Rank != root && take is not null)
                Scatter(flat, bucket, take);
        }
    }

    private static bool HasGradient(Tensor parameter)
    {
        using TensorHandle gradient = parameter.Raw().Gradient();
        return gradient.Exists;
    }

    private static Tensor DenseGradient(Tensor parameter) => parameter.grad is not { } gradient ? zeros_like(parameter) : gradient.is_sparse ? gradient.to_dense() : gradient;

    private static void Scatter(Tensor flat, List<Tensor> bucket, Action<Tensor, Tensor> take)
    {
        long start = 0;
        foreach (Tensor tensor in bucket)
        {
            take(tensor, flat.narrow(0, start, tensor.NumberOfElements).view(tensor.shape));
            start += tensor.NumberOfElements;
        }
    }

    private static IEnumerable<List<Tensor>> Buckets(IEnumerable<Tensor> tensors)
    {
        foreach (IEnumerable<Tensor> sameType in tensors.Where(tensor => tensor.NumberOfElements > 0).GroupBy(tensor => tensor.dtype))
        {
            (List<Tensor> bucket, long length) = ([], 0);
            foreach (Tensor tensor in sameType)
            {
                if (length > 0 && length + tensor.NumberOfElements > BucketLength)
                {
                    yield return bucket;
                    (bucket, length) = ([], 0);
                }

                bucket.Add(tensor);
                length += tensor.NumberOfElements;
            }

            yield return bucket;
        }
    }
}
