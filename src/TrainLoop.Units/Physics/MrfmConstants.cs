namespace TrainLoop.Units;

/// <summary>The physical constants of MRFM, as quantities and, in <see cref="Base"/>, as plain numbers.</summary>
/// <remarks>
/// These are the values of the Python package mrfmsim, so that results agree with it. Current values of ħ and k_B differ in the seventh digit.
/// </remarks>
public static class MrfmConstants
{
    /// <summary>The electron's gyromagnetic ratio, without its sign.</summary>
    public static PhysicalQuantity ElectronGyromagneticRatio { get; } = InBaseUnit(Base.ElectronGyromagneticRatio, "rad/(s·mT)");

    /// <summary>The proton's gyromagnetic ratio.</summary>
    public static PhysicalQuantity ProtonGyromagneticRatio { get; } = InBaseUnit(Base.ProtonGyromagneticRatio, "rad/(s·mT)");

    /// <summary>The electron's magnetic moment, which is negative.</summary>
    public static PhysicalQuantity ElectronMagneticMoment { get; } = InBaseUnit(Base.ElectronMagneticMoment, "aN·nm/mT");

    /// <summary>The proton's magnetic moment.</summary>
    public static PhysicalQuantity ProtonMagneticMoment { get; } = InBaseUnit(Base.ProtonMagneticMoment, "aN·nm/mT");

    /// <summary>The reduced Planck constant ħ.</summary>
    public static PhysicalQuantity ReducedPlanck { get; } = InBaseUnit(Base.ReducedPlanck, "aN·nm·s");

    /// <summary>The Boltzmann constant k_B.</summary>
    public static PhysicalQuantity Boltzmann { get; } = InBaseUnit(Base.Boltzmann, "aN·nm/K");

    private static PhysicalQuantity InBaseUnit(double value, string unit) => MrfmUnitRegistry.Default.Quantity(value, unit);

    /// <summary>The same constants as numbers in MRFM base units, for use inside a simulation.</summary>
    public static class Base
    {
        /// <summary>The electron's gyromagnetic ratio in rad/(s·mT), without its sign.</summary>
        public const double ElectronGyromagneticRatio = 1.760859708e8;

        /// <summary>The proton's gyromagnetic ratio in rad/(s·mT).</summary>
        public const double ProtonGyromagneticRatio = 2.675222005e5;

        /// <summary>The electron's magnetic moment in aN·nm/mT.</summary>
        public const double ElectronMagneticMoment = -9.28476430;

        /// <summary>The proton's magnetic moment in aN·nm/mT.</summary>
        public const double ProtonMagneticMoment = 0.01410606743;

        /// <summary>ħ in aN·nm·s.</summary>
        public const double ReducedPlanck = 1.054571628e-7;

        /// <summary>k_B in aN·nm/K.</summary>
        public const double Boltzmann = 13806.504;
    }
}
