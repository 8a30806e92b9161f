using System.Security.Cryptography;

namespace TrainLoop;

/// <summary>Which part of a batch a rank takes.</summary>
internal static class Shares
{
    /// <summary>The ranks' shares follow each other, and the first ranks take what does not divide.</summary>
    public static Range ShareOf(this IProcessGroup world, int samples)
    {
        (int each, int extra) = Math.DivRem(samples, world.Size);
        int start = (world.Rank * each) + Math.Min(world.Rank, extra);
        return start..(start + each + (world.Rank < extra ? 1 : 0));
    }

    /// <summary>What ranks compare of a ready-made batch. The first of a pass is enough to show a shuffle or a split of their own.</summary>
    public static string Outline(IMiniBatch batch, bool withContents)
    {
        if (!withContents)
            return Invariant($"{batch.Count} samples");
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        TensorMembers.Map(batch, tensor =>
        {
            if (!tensor.is_sparse)
                tensor.ReadBytes(hash.AppendData);
            return tensor;
        });
        return Invariant($"{batch.Count} samples with the checksum {Convert.ToHexStringLower(hash.GetCurrentHash())[..8]}");
    }

    /// <summary>A subclass may hold more about each sample than the two tensors.</summary>
    public static SupervisedBatch Slice(SupervisedBatch batch, Range rows)
    {
        (int start, int length) = rows.GetOffsetAndLength(batch.Count);
        return batch.GetType() == typeof(SupervisedBatch) && batch.Target.dim() > 0 && batch.Target.size(0) == batch.Count
            ? new(batch.Input.narrow(0, start, length), batch.Target.narrow(0, start, length))
            : throw new InvalidOperationException(Invariant($"A {NameOf(batch.GetType())} of {batch.Count} samples with a target of shape {batch.Target.shape} cannot be cut along the first axis. Give FromBatches a slice function."));
    }
}
