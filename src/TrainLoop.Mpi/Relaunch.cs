using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace TrainLoop.Mpi;

/// <summary>Starts the current program again, under a launcher.</summary>
internal static class Relaunch
{
    /// <returns>The launcher's exit code.</returns>
    public static int Run(int ranks, string launcher, IEnumerable<string> options)
    {
        string host = Environment.ProcessPath!;
        string[] arguments = Environment.GetCommandLineArgs();
        // The first argument is the program's assembly, which only the shared host needs to be told.
        bool isSharedHost = Path.GetFileNameWithoutExtension(host) == "dotnet";
        var start = new ProcessStartInfo(launcher, [.. options, "-n", Invariant($"{ranks}"), host, .. arguments.Skip(isSharedHost ? 0 : 1)]);
        try
        {
            using Process process = Process.Start(start)!;
            // The terminal sends Ctrl-C to the launcher too. This process waits for it, so that the ranks can save.
            using var ctrlC = PosixSignalRegistration.Create(PosixSignal.SIGINT, signal => signal.Cancel = true);
            using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, signal => signal.Cancel = Posix.Terminate(process.Id));
            process.WaitForExit();
            return process.ExitCode;
        }
        catch (Win32Exception error)
        {
            throw new InvalidOperationException($"Cannot start '{launcher}'. Install Open MPI or MPICH (Debian: openmpi-bin or mpich), or name the launcher by its path.", error);
        }
    }
}
