using System.Runtime.InteropServices;

namespace TrainLoop.Mpi;

/// <summary>Finds the MPI library that belongs to the launcher.</summary>
internal static unsafe class LibrarySearch
{
    public const string Variable = "TRAINLOOP_MPI_LIBRARY";

    private static readonly string[] OpenMpi = ["libmpi.so.40", "libmpi.40.dylib"];

    // Intel MPI, MVAPICH and Cray's MPI keep MPICH's interface.
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi_cray.so.12", "libmpi.12.dylib"];

    public static MpiLibrary LoadFor(Launcher launch)
    {
        string[] names = Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } chosen ? [chosen]
            : launch.Kind switch { LauncherKind.OpenMpi => OpenMpi, LauncherKind.Hydra => Mpich, _ => [.. OpenMpi, .. Mpich] };
        foreach (string name in names)
        {
            if (Open(name) is not 0 and nint library && NativeLibrary.TryGetExport(library, "MPI_Iallgatherv", out _))
                return new MpiLibrary(library);
        }

        string remedy = launch.Kind switch
        {
            LauncherKind.OpenMpi => "Install Open MPI (Debian: openmpi-bin)",
            LauncherKind.Hydra => "Install MPICH (Debian: mpich)",
            _ => "Load the cluster's MPI module, or install Open MPI or MPICH (Debian: openmpi-bin or mpich)",
        };
        throw new DllNotFoundException($"The program was started by a launcher ({launch.Evidence}), but no MPI library could be loaded; tried {Quoted(names)}. {remedy}, or set {Variable} to the library's path.");
    }

    // Open MPI's plug-ins look for its symbols globally, which NativeLibrary.Load does not allow.
    private static nint Open(string name)
    {
        if (!NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "dlopen", out nint dlopen))
            return NativeLibrary.TryLoad(name, out nint library) ? library : 0;
        const int Now = 2;
        fixed (byte* text = System.Text.Encoding.UTF8.GetBytes(name + '\0'))
            return ((delegate* unmanaged<byte*, int, nint>)dlopen)(text, Now | (OperatingSystem.IsMacOS() ? 0x8 : 0x100));
    }
}
