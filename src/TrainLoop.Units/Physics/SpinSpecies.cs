namespace TrainLoop.Units;

/// <summary>A kind of spin: its gyromagnetic ratio γ and its spin quantum number J.</summary>
public sealed record SpinSpecies
{
    /// <summary>Describes a species of your own.</summary>
    /// <param name="name">What to call it, such as <c>13C</c>.</param>
    /// <param name="gyromagneticRatio">γ in rad/(s·mT). It may be negative.</param>
    /// <param name="spin">J, a positive multiple of ½.</param>
    public SpinSpecies(string name, double gyromagneticRatio, double spin)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        if (!double.IsFinite(gyromagneticRatio) || gyromagneticRatio == 0)
            throw new ArgumentOutOfRangeException(nameof(gyromagneticRatio), gyromagneticRatio, "The gyromagnetic ratio must be finite and not zero.");
        if (spin <= 0 || !double.IsInteger(2 * spin))
            throw new ArgumentOutOfRangeException(nameof(spin), spin, "The spin must be a positive multiple of 1/2.");
        (Name, GyromagneticRatio, Spin) = (name, gyromagneticRatio, spin);
    }

    /// <summary>The electron, <c>e</c>.</summary>
    public static SpinSpecies Electron { get; } = new("e", MrfmConstants.Base.ElectronGyromagneticRatio, 0.5);

    /// <summary>The proton, <c>1H</c>.</summary>
    public static SpinSpecies Proton { get; } = new("1H", MrfmConstants.Base.ProtonGyromagneticRatio, 0.5);

    /// <summary>The species that <see cref="Get"/> knows by name: e, 1H, 71Ga, 19F and 2H.</summary>
    public static IReadOnlyList<SpinSpecies> Known { get; } =
        [Electron, Proton, new("71Ga", Math.Tau * 12.98e3, 1.5), new("19F", Math.Tau * 40.05e3, 0.5), new("2H", Math.Tau * 6.536e3, 1)];

    /// <summary>The name of the species.</summary>
    public string Name { get; }

    /// <summary>γ in rad/(s·mT), which is its magnitude in MRFM base units.</summary>
    [Unit("rad/(s·mT)", Format = "G10")]
    public double GyromagneticRatio { get; }

    /// <summary>The spin quantum number J.</summary>
    public double Spin { get; }

    /// <summary>A known species, with any value that is given replacing its own. Any other species needs both values.</summary>
    /// <exception cref="ArgumentException">The species is not known and a value is missing.</exception>
    public static SpinSpecies Get(string name, double? gyromagneticRatio = null, double? spin = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        SpinSpecies? known = Known.FirstOrDefault(species => species.Name == name);
        return (gyromagneticRatio ?? known?.GyromagneticRatio, spin ?? known?.Spin) is ({ } gamma, { } j)
            ? new(name, gamma, j)
            : throw new ArgumentException(
                $"'{name}' is not one of {string.Join(", ", Known.Select(species => species.Name))}. Give both its {nameof(gyromagneticRatio)} and its {nameof(spin)}.",
                nameof(name));
    }

    /// <summary>The name of the species.</summary>
    public override string ToString() => Name;
}
