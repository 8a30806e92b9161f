namespace TrainLoop;

/// <summary>Copies chosen rows of a tensor into a new one.</summary>
internal static class RowGather
{
    // Up to here, calling libtorch costs more than its threads gain.
    private const long MostBytesCopiedDirectly = 1 << 20;

    private const int MostBytesPrefetched = 4096;

    public static Tensor Rows(this Tensor source, long[] rows)
    {
        long[] shape = source.shape;
        if (rows.AsSpan().ContainsAnyExceptInRange(0, shape[0] - 1))
            throw new ArgumentOutOfRangeException(nameof(rows), Invariant($"The rows {rows} were asked for. Use indices from 0 to {shape[0] - 1}."));
        ReadOnlySpan<byte> from = rows.Length > 0 && !source.Raw().RequiresGradient ? source.Elements<byte>() : [];
        if (from.IsEmpty || from.Length / shape[0] * rows.Length > MostBytesCopiedDirectly)
        {
            using Tensor index = tensor(rows, device: source.device);
            return source.index_select(0, index);
        }

        int rowBytes = (int)(from.Length / shape[0]);
        shape[0] = rows.Length;
        Tensor gathered = empty(shape, source.Raw().Type, CPU);
        Span<byte> to = gathered.Elements<byte>();
        // The processor cannot guess where the rows lie. Naming all at once lets it look their pages up side by side.
        foreach (long row in rows)
        {
            TensorMemory.Prefetch(from.Slice((int)row * rowBytes, 1));
            TensorMemory.Prefetch(from.Slice((((int)row + 1) * rowBytes) - 1, 1));
        }

        for (int i = 0; i < rows.Length; i++)
        {
            if (i + 1 < rows.Length)
                TensorMemory.Prefetch(from.Slice((int)rows[i + 1] * rowBytes, Math.Min(rowBytes, MostBytesPrefetched)));
            from.Slice((int)rows[i] * rowBytes, rowBytes).CopyTo(to[(i * rowBytes)..]);
        }

        GC.KeepAlive(source);
        return gathered;
    }
}
