namespace TrainLoop.Units.Tests;

public sealed class CustomUnitTests
{
    private static readonly MrfmUnitRegistry Imperial = Registry.WithUnit("inch", "in", "2.54 cm", "inches").WithUnit("foot", "ft", "12 in");

    [Fact]
    public void A_derived_registry_knows_more_and_leaves_its_parent_alone()
    {
        Assert.Equal(25.4e6, Imperial.Parse("1 inches").BaseMagnitude);
        Assert.Equal(12, Imperial.Parse("1 foot").To("in").Magnitude);
        Assert.Equal(304.8, Imperial.Parse("1 kft").To("m").Magnitude);
        Assert.Equal(Q("2.54 cm"), Imperial.Parse("1 in"));
        Assert.False(Registry.TryParse("1 in", out _));
    }

    [Fact]
    public void A_whole_symbol_wins_and_the_shadowed_unit_prints_its_long_name()
    {
        Assert.Equal(60, Imperial.Parse("1 min").BaseMagnitude);
        Assert.Equal("1 milliinch", Imperial.Parse("1 milliinch").ToString());

        MrfmUnitRegistry nautical = Registry.WithUnit("nautical_mile", "nm", "1852 m");
        Assert.Equal("1852000000000 nanometer", nautical.Parse("1 nm").ToBaseUnits().ToString());
    }

    [Fact]
    public void A_symbol_outside_ascii_gives_way_to_the_name_in_that_style() =>
        Assert.Equal("2 flux_quantum", Registry.WithUnit("flux_quantum", "Φ", "2.067833848e-15 Wb").Parse("2 Φ").ToString(UnitStyle.Ascii));

    [Theory]
    [InlineData("tonne", "T", "1000 kg", "'T' already means tesla")]
    [InlineData("nautical mile", "NM", "1852 m", "'nautical mile'")]
    [InlineData("bohr", "a0", "52.9 pm", "'a0'")]
    [InlineData("bohr", "", "52.9 pm", "cannot name a unit")]
    [InlineData("infinite", "inf", "1 m", "'inf'")]
    [InlineData("nothing", "no", "0 m", "above zero")]
    [InlineData("backwards", "bw", "-1 m", "above zero")]
    [InlineData("unknown", "unk", "NaN m", "finite")]
    public void Bad_definitions_are_refused(string name, string symbol, string definition, string expected) =>
        Assert.Contains(expected, Assert.Throws<ArgumentException>(() => Registry.WithUnit(name, symbol, definition)).Message);

    [Fact]
    public void A_reading_defines_no_unit() => Assert.Throws<OffsetUnitException>(() => Registry.WithUnit("room", "rt", "20 degC"));
}
