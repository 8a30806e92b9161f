using System.Runtime.InteropServices;
using TrainLoop.Hosting;

namespace TrainLoop;

/// <summary>Makes each step reuse the last one's memory, rather than return it to the system and fault it in again.</summary>
internal static unsafe class Allocator
{
    private const int TrimThreshold = -1;
    private const int MmapThreshold = -3;
    private const int LargestPooledBlock = 32 << 20; // the most that glibc accepts
    private const int FreeMemoryKept = 512 << 20;
    private const int GarbageKept = 4 << 20;

    private static int s_tuned;

    [ThreadStatic]
    private static long t_allocatedAtCollection;

    public static void Tune()
    {
        if (!TorchRuntime.TuneAllocator || !OperatingSystem.IsLinux() || IsTunedByUser() || Interlocked.Exchange(ref s_tuned, 1) == 1)
            return;
        if (!NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "mallopt", out nint export))
            return;
        var mallopt = (delegate* unmanaged<int, int, int>)export;
        // Setting either stops glibc from adapting the other, so the second is set only if the first was accepted.
        if (mallopt(MmapThreshold, LargestPooledBlock) == 1)
            mallopt(TrimThreshold, FreeMemoryKept);
    }

    /// <summary>
    /// The collector lets garbage pile up to the size of the processor's cache or beyond. A step makes little, so memory would
    /// creep up for minutes, and each step would touch fresh pages.
    /// </summary>
    public static void CollectIfDue()
    {
        long allocated = GC.GetAllocatedBytesForCurrentThread();
        if (allocated - t_allocatedAtCollection < GarbageKept || !TorchRuntime.TuneAllocator)
            return;
        t_allocatedAtCollection = allocated;
        GC.Collect(0);
    }

    private static bool IsTunedByUser() =>
        Environment.GetEnvironmentVariable("MALLOC_MMAP_THRESHOLD_") is not null
        || Environment.GetEnvironmentVariable("MALLOC_TRIM_THRESHOLD_") is not null
        || Environment.GetEnvironmentVariable("GLIBC_TUNABLES")?.Contains("_threshold", StringComparison.Ordinal) == true;
}
