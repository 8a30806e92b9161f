using TrainLoop.Units;

namespace TrainLoop.Samples;

/// <summary>The arguments of one experiment. They are written with units and kept as numbers in base units.</summary>
internal sealed record MrfmSetup(double B0, double SweepWidth, double Frequency, SpinGrid Grid, double[] Height, SphereMagnet Magnet, SpinSample Sample)
{
    /// <summary>One electron, spread over eight points, at the middle of the slice.</summary>
    public static MrfmSetup ColdElectron { get; } = new(
        B0: Base("10 T"),
        SweepWidth: ElectronResonance("100 mT"),
        Frequency: ElectronResonance("10.284032 T"),
        new SpinGrid(Points: 2, Step: Base([0.5, 0.5, 0.5], "pm"), Centre: [0, 0, 0]),
        Height: Base([0, 0, 20], "nm"),
        new SphereMagnet(Base("50 nm"), Base([27.2507, 0, 50], "nm"), Base("1.8 T")),
        new SpinSample(SpinSpecies.Electron, Base("10 mK"), Base("1 1/pm^3")));

    /// <summary>A film of protons on 201 points per axis: 65 MB for each array.</summary>
    public static MrfmSetup Protons { get; } = new(
        B0: Base("2.6305 T"),
        SweepWidth: Base("2 MHz"),
        Frequency: Base("112 MHz"),
        new SpinGrid(Points: 201, Step: Base([2, 2, 0.2], "nm"), Centre: Base([0, 0, -20], "nm")),
        Height: Base([0, 0, 64.1], "nm"),
        new SphereMagnet(Base("100 nm"), Base([0, 0, 100], "nm"), Base("1.8 T")),
        new SpinSample(SpinSpecies.Proton, Base("4.2 K"), Base("49 1/nm^3")));

    /// <summary>The same film on a grid four times as coarse.</summary>
    public static MrfmSetup CoarseProtons { get; } = Protons with { Grid = Protons.Grid with { Points = 51, Step = Base([8, 8, 0.8], "nm") } };

    /// <summary>The arguments in the order of the model's signature.</summary>
    public object[] Arguments() => [B0, SweepWidth, Frequency, Grid, Height, Magnet, Sample];

    private static double Base(string quantity) => MrfmUnitRegistry.Default.Parse(quantity).BaseMagnitude;

    private static double[] Base(double[] magnitudes, string unit) => MrfmUnitRegistry.Default.Quantity(magnitudes, unit).ToBaseMagnitudes();

    private static double ElectronResonance(string field) => SpinSpecies.Electron.GyromagneticRatio * Base(field) / (2 * Math.PI);
}
