using System.ComponentModel;
using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>Joins what the ranks have, on every rank and in rank order. Every rank must call.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Gathering
{
    /// <summary>Every rank's numbers, end to end.</summary>
    public static T[] Gather<T>(this IProcessGroup world, ReadOnlySpan<T> values, string purpose = "")
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(world);
        return [.. world.AllGather(MemoryMarshal.AsBytes(values), purpose).SelectMany(bytes => MemoryMarshal.Cast<byte, T>(bytes).ToArray())];
    }

    /// <summary>Every rank's tensor, joined along the first axis, whose length may differ. The result has no gradient.</summary>
    public static Tensor Gather(this IProcessGroup world, Tensor tensor, string purpose = "")
    {
        ArgumentNullException.ThrowIfNull(tensor);
        using DisposeScope scope = NewDisposeScope();
        List<Tensor> pieces = [];
        world.Gather(state => state.Set("tensor", tensor), state => pieces.Add(state.GetTensor("tensor").atleast_1d().clone()), purpose);
        return cat(pieces).to(tensor.device).MoveToOuterDisposeScope();
    }

    /// <summary>Calls <paramref name="save"/> once, and then <paramref name="merge"/> with what each rank saved, this one included.</summary>
    public static void Gather(this IProcessGroup world, Action<StateBag> save, Action<StateBag> merge, string purpose = "")
    {
        ArgumentNullException.ThrowIfNull(world);
        ArgumentNullException.ThrowIfNull(save);
        ArgumentNullException.ThrowIfNull(merge);
        using var own = new StateBag();
        save(own);
        if (world.Size == 1)
        {
            merge(own);
            return;
        }

        foreach (byte[] message in world.AllGather(StateMessage.Write(own), purpose))
        {
            using var state = new StateBag();
            StateMessage.Read(message, state);
            merge(state);
        }
    }
}
