using UnitsNet;

namespace TrainLoop.Units.Tests;

public sealed class BaseUnitTests
{
    [Theory]
    [InlineData("1 m", 1e9, "nm")]
    [InlineData("1 angstrom", 0.1, "nm")]
    [InlineData("1 kg", 1e9, "µg")]
    [InlineData("1 A", 1e6, "µA")]
    [InlineData("1 ms", 0.001, "s")]
    [InlineData("10 mK", 0.01, "K")]
    [InlineData("25 degC", 298.15, "K")]
    [InlineData("1 T", 1000, "mT")]
    [InlineData("1 G", 0.1, "mT")]
    [InlineData("1 N", 1e18, "aN")]
    [InlineData("1 J", 1e27, "aN·nm")]
    [InlineData("1 eV", 1.602176634e8, "aN·nm")]
    [InlineData("1 N/m", 1e9, "aN/nm")]
    [InlineData("1 T/m", 1e-6, "mT/nm")]
    [InlineData("1 T/m²", 1e-15, "mT/nm²")]
    [InlineData("1 cm³", 1e21, "nm³")]
    [InlineData("1 cm⁻³", 1e-21, "nm⁻³")]
    [InlineData("112 MHz", 1.12e8, "Hz")]
    [InlineData("1 J/T", 1e24, "aN·nm/mT")]
    [InlineData("1 A·m²", 1e24, "aN·nm/mT")]
    [InlineData("1 A/m", 0.001, "µA/nm")]
    [InlineData("1 N²", 1e36, "aN²")]
    [InlineData("1 V", 1e21, "aN·nm/(s·µA)")]
    [InlineData("1 W", 1e27, "aN·nm/s")]
    [InlineData("1 mmol", 0.001, "mol")]
    [InlineData("1 kcd", 1000, "cd")]
    public void Base_magnitudes_are_those_of_mrfmsim_unit(string text, double expected, string unit)
    {
        PhysicalQuantity quantity = Q(text);
        AssertClose(expected, quantity.BaseMagnitude);
        AssertClose(expected, quantity.ToBaseUnits().Magnitude);
        AssertClose(expected, quantity.To(unit).Magnitude);
        AssertClose(quantity.Magnitude, PhysicalQuantity.FromBase(expected, quantity.Unit).Magnitude);
    }

    [Theory]
    [InlineData("mT", 0, 1, -2, -1)]
    [InlineData("aN", 1, 1, -2, 0)]
    [InlineData("Hz", 0, 0, -1, 0)]
    [InlineData("nm^3", 3, 0, 0, 0)]
    [InlineData("1/nm^3", -3, 0, 0, 0)]
    [InlineData("1/(s·mT)", 0, -1, 1, 1)]
    [InlineData("rad/(s.mT)", 0, -1, 1, 1)]
    [InlineData("mT/nm", -1, 1, -2, -1)]
    [InlineData("mT/nm²", -2, 1, -2, -1)]
    [InlineData("aN·nm/mT", 2, 0, 0, 1)]
    [InlineData("aN·nm", 2, 1, -2, 0)]
    [InlineData("aN·nm·s", 2, 1, -1, 0)]
    [InlineData("aN/nm", 0, 1, -2, 0)]
    [InlineData("aN²", 2, 2, -4, 0)]
    public void Derived_units_of_mrfm_are_exactly_coherent(string unit, int length, int mass, int time, int current)
    {
        Assert.Equal(1.0, Q(unit).BaseMagnitude);
        Assert.Equal(new BaseDimensions(length, mass, time, current, 0, 0, 0), U(unit).Dimensions);
    }

    [Theory]
    [InlineData("1 m", 1e9)]
    [InlineData("1 N", 1e18)]
    [InlineData("1 N^2", 1e36)]
    [InlineData("1 T/m", 1e-6)]
    [InlineData("3 pm", 0.003)]
    [InlineData("27.2507 nm", 27.2507)]
    [InlineData("1 eV", 1.602176634e8)]
    public void Prefixes_leave_no_noise_in_the_last_digit(string text, double expected) => Assert.Equal(expected, Q(text).BaseMagnitude);

    [Fact]
    public void Density_times_volume_element_is_dimensionless()
    {
        PhysicalQuantity spins = Q("49 1/nm^3") * Q("0.5 nm^3");
        Assert.True(spins.Dimensions.IsDimensionless());
        Assert.Equal("24.5", spins.ToString());
    }

    [Fact]
    public void A_quantity_keeps_the_number_and_unit_it_was_given() => AssertIs(1, "T", Q("1 T"));

    [Fact]
    public void A_base_system_applies_to_any_quantity()
    {
        Assert.Equal(1, BaseUnitSystem.SI.MagnitudeOf(Q("1 T")));
        Assert.Equal(1000, BaseUnitSystem.Mrfm.MagnitudeOf(Q("1 T")));
        AssertIs(2e-18, "kg·m/s²", BaseUnitSystem.SI.Convert(Q("2 aN")));
        AssertIs(2, "µg·nm/s²", BaseUnitSystem.Mrfm.Convert(Q("2 aN")));
    }

    [Fact]
    public void Quantities_of_different_registries_mix_and_the_left_one_sets_the_base()
    {
        MrfmUnitRegistry si = Registry.WithBaseSystem(BaseUnitSystem.SI);
        Assert.Equal(1, si.Parse("1 T").BaseMagnitude);
        Assert.Equal(2000, si.FromBase(2, "mT").Magnitude);
        Assert.Equal(Q("1000 mT"), si.Parse("1 T"));
        Assert.Equal(Q("1000 mT").GetHashCode(), si.Parse("1 T").GetHashCode());
        Assert.Equal(1.5, (si.Parse("1 T") + Q("500 mT")).BaseMagnitude);
        Assert.Equal(1500, (Q("500 mT") + si.Parse("1 T")).BaseMagnitude);
        Assert.Equal(6, (si.Parse("2 m") * Q("3 N")).BaseMagnitude);
        Assert.Same(BaseUnitSystem.Mrfm, Registry.BaseSystem);
    }

    [Fact]
    public void A_plain_result_becomes_a_quantity_in_the_unit_asked_for()
    {
        AssertIs(-79549.09, "zN", Registry.FromBase(-79.54909, "zN"));
        AssertIs(-476.933641e-36, "N²", Registry.FromBase(-476.933641, "N^2"));
    }
}
