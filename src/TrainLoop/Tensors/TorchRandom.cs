namespace TrainLoop;

/// <summary>Ties libtorch's default generator, which dropout draws from, to a position in the run.</summary>
internal static class TorchRandom
{
    // TorchSharp does not lock the generator, and libtorch ends the process over a state that is half written.
    private static readonly Lock Gate = new();

    public static void Reseed(ulong key, Device device)
    {
        // The CPU generator reads only the low 32 bits.
        lock (Gate)
            manual_seed((uint)key).Dispose();
        if (device.type == DeviceType.CUDA)
            cuda.manual_seed_all((long)key);
    }

    public static byte[] State()
    {
        using Generator generator = Generator.Default;
        using Tensor state = generator.get_state();
        return state.Elements<byte>().ToArray();
    }

    /// <summary>Puts the CPU generator back afterwards, so that the caller's own draws do not start to repeat.</summary>
    public static IDisposable Borrow()
    {
        Generator generator = Generator.Default;
        Tensor state;
        lock (Gate)
            state = generator.get_state().DetachFromDisposeScope();
        return new Undo(() =>
        {
            lock (Gate)
                generator.set_state(state);
            state.Dispose();
            generator.Dispose();
        });
    }
}
