using TrainLoop.Units;

namespace TrainLoop.Samples;

/// <summary>The spins under the magnet. The properties are named like the model inputs that they supply.</summary>
internal sealed record SpinSample(
    SpinSpecies Species,
    [property: Unit("K")] double temperature,
    [property: Unit("1/nm^3")] double spin_density)
{
    [Unit("rad/(s*mT)")]
    public double Gamma => Species.GyromagneticRatio;

    public double J => Species.Spin;
}
