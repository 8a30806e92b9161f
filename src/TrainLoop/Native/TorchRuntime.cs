namespace TrainLoop.Hosting;

/// <summary>When the finalizer thread is paused; see <see cref="TorchRuntime.PauseFinalizers"/>.</summary>
public enum FinalizerPause
{
    /// <summary>While a loop's workers load batches, and from a run's first save on.</summary>
    WithBackgroundThreads,

    /// <summary>Whenever a loop goes through batches. For programs whose own threads allocate during training.</summary>
    Always,

    /// <summary>Never.</summary>
    Never,
}

/// <summary>The two things that TrainLoop changes for the whole process. Set them before the first run.</summary>
public static class TorchRuntime
{
    /// <summary>
    /// Whether loops tell glibc to keep up to 512 MB of freed memory for the next step, which cannot be undone, and collect the
    /// youngest garbage after every 4 MB. Thresholds that the environment sets for glibc are left alone.
    /// </summary>
    public static bool TuneAllocator { get; set; } = true;

    /// <summary>
    /// In code such as <c>x * 0.5f</c>, a collection started by another thread can make TorchSharp free the number while it is
    /// in use. Loops prevent that by letting finalizers run only between batches, about once a second.
    /// </summary>
    public static FinalizerPause PauseFinalizers { get; set; }
}
