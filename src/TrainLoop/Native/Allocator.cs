using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>Stops glibc from returning a step's memory to the system, only to fault it in again for the next step.</summary>
internal static unsafe class Allocator
{
    private const int TrimThreshold = -1;
    private const int MmapThreshold = -3;
    private const int LargestPooledBlock = 32 << 20; // the most that glibc accepts
    private const int FreeMemoryKept = 512 << 20;

    private static int s_tuned;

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

    private static bool IsTunedByUser() =>
        Environment.GetEnvironmentVariable("MALLOC_MMAP_THRESHOLD_") is not null
        || Environment.GetEnvironmentVariable("MALLOC_TRIM_THRESHOLD_") is not null
        || Environment.GetEnvironmentVariable("GLIBC_TUNABLES")?.Contains("_threshold", StringComparison.Ordinal) == true;
}
