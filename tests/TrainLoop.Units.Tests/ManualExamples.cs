using UnitsNet;

namespace TrainLoop.Units.Tests;

/// <summary>The examples of docs/units.md, with the results that their comments state.</summary>
public sealed class ManualExamples
{
    private readonly MrfmUnitRegistry units = MrfmUnitRegistry.Default;

    [Fact]
    public void Units_on_the_way_in_and_out()
    {
        var units = MrfmUnitRegistry.Default;
        double gradient = units.Parse("8 MT/m").BaseMagnitude;                 // 8, in mT/nm
        double force = gradient * MrfmConstants.Base.ElectronMagneticMoment;   // plain doubles
        string text = units.FromBase(force, "fN").ToString("F4");              // -0.0743 fN

        Assert.Equal((8, "-0.0743 fN"), (gradient, text));
    }

    [Fact]
    public void Quantities()
    {
        PhysicalQuantity field = units.Parse("1 T");
        PhysicalQuantity converted = field.To("mT");                                 // 1000 mT
        PhysicalQuantity slope = field / units.Quantity(400, "nm");                  // 0.0025 T/nm
        PhysicalQuantity length = units.Parse("1 um") + units.Parse("1 nm");         // 1.001 µm
        double[] origin = units.Quantity([0, 0, 0.05], "um").ToBaseMagnitudes();     // 0, 0, 50

        Assert.Equal("1000 mT, 0.0025 T/nm, 1.001 µm", $"{converted}, {slope}, {length}");
        Assert.Equal([0, 0, 50], origin);
    }

    [Fact]
    public void Other_registries()
    {
        MrfmUnitRegistry mine = units.WithUnit("inch", "in", "2.54 cm").WithBaseSystem(BaseUnitSystem.SI);
        double meters = mine.Parse("10 in").BaseMagnitude;   // 0.254

        Assert.Equal(0.254, meters);
    }

    [Fact]
    public void Declared_units()
    {
        var magnet = new Magnet(0.05, 1.8);
        double radius = units.GetQuantity(magnet, nameof(Magnet.Radius)).BaseMagnitude;   // 50
        string description = DeclaredUnits.Describe(magnet);

        Assert.Equal((50, "Magnet\n  Radius = 0.050 um\n  Saturation = 1.8 T"), (radius, description));
    }

    [Fact]
    public void Crossing_to_UnitsNet()
    {
        PhysicalQuantity gap = units.FromUnitsNet(Length.FromMicrometers(2)).To("nm");   // 2000 nm
        Torque torque = (gap * units.Parse("3 aN")).ToUnitsNet<Torque>();                // 6e-24 N·m

        AssertIs(2000, "nm", gap);
        AssertClose(6e-24, torque.NewtonMeters);
    }

    private sealed record Magnet([property: Unit("um")] double Radius, [property: Unit("T", Format = "F1")] double Saturation);
}
