namespace TrainLoop;

/// <summary>Ties libtorch's default generator, which dropout draws from, to a position in the run.</summary>
internal static class TorchRandom
{
    public static void Reseed(ulong key, Device device)
    {
        // The CPU generator reads only the low 32 bits.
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
        Tensor state = generator.get_state().DetachFromDisposeScope();
        return new Undo(() =>
        {
            generator.set_state(state);
            state.Dispose();
            generator.Dispose();
        });
    }
}
