using System.Globalization;

namespace TrainLoop.Mpi;

internal enum LauncherKind
{
    OpenMpi,

    /// <summary>MPICH's launcher, and Slurm's PMI-2, which speaks to the same libraries.</summary>
    Hydra,
    Other,
}

/// <summary>What the environment tells of the launcher that started this process.</summary>
/// <param name="Kind">Which library it goes with.</param>
/// <param name="Evidence">The variable that gave it away, with its value.</param>
/// <param name="Size">The number of ranks that it started, if it says.</param>
internal sealed record Launcher(LauncherKind Kind, string Evidence, int? Size)
{
    // Not SLURM_NTASKS, which a batch script has too, although it runs once.
    private static readonly (string Variable, LauncherKind Kind, bool IsSize)[] Signs =
    [
        ("OMPI_COMM_WORLD_SIZE", LauncherKind.OpenMpi, true), ("PMI_SIZE", LauncherKind.Hydra, true), ("SLURM_STEP_NUM_TASKS", LauncherKind.Other, true),
        ("PMI_RANK", LauncherKind.Hydra, false), ("PMI_ID", LauncherKind.Hydra, false), ("PMIX_RANK", LauncherKind.Other, false),
    ];

    /// <summary>Null without a launcher.</summary>
    public static Launcher? Detect()
    {
        foreach ((string variable, LauncherKind kind, bool isSize) in Signs)
        {
            if (Environment.GetEnvironmentVariable(variable) is { Length: > 0 } value)
                return new(kind, $"{variable}={Printable(value)}", isSize && int.TryParse(value, CultureInfo.InvariantCulture, out int size) ? size : null);
        }

        return null;
    }
}
