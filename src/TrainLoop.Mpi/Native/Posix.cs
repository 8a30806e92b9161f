using System.Runtime.InteropServices;

namespace TrainLoop.Mpi;

/// <summary>What .NET does not offer of the C library.</summary>
internal static partial class Posix
{
    private const int Sigterm = 15, ProcessorsOnlineOfLinux = 84;

    /// <summary>The machine's processors, also those that the launcher has bound other ranks to.</summary>
    public static int MachineProcessors => OperatingSystem.IsLinux() ? (int)SystemSetting(ProcessorsOnlineOfLinux) : Environment.ProcessorCount;

    public static bool Terminate(int process) => !OperatingSystem.IsWindows() && Kill(process, Sigterm) == 0;

    /// <summary>Can be far shorter than the millisecond that a .NET thread sleeps at least.</summary>
    public static void Nap(uint microseconds) => _ = SleepMicroseconds(microseconds);

    [LibraryImport("libc", EntryPoint = "usleep")]
    private static partial int SleepMicroseconds(uint microseconds);

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Kill(int process, int signal);

    [LibraryImport("libc", EntryPoint = "sysconf")]
    private static partial nint SystemSetting(int name);
}
