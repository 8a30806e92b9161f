namespace TrainLoop.Units.Tests;

public sealed class FormattingTests
{
    [Theory]
    [InlineData("2.5 mT/nm^2", "2.5 mT/nm²", "2.5 mT/nm^2", "2.5 millitesla/nanometer^2")]
    [InlineData("49 nm^-3", "49 1/nm³", "49 1/nm^3", "49 1/nanometer^3")]
    [InlineData("27.2507 nm", "27.2507 nm", "27.2507 nm", "27.2507 nanometer")]
    [InlineData("3 ug/s^2/uA", "3 µg/(s²·µA)", "3 ug/(s^2*uA)", "3 microgram/(second^2*microampere)")]
    [InlineData("25 degC", "25 °C", "25 degC", "25 degree_Celsius")]
    [InlineData("1 kohm angstrom", "1 kΩ·Å", "1 kohm*angstrom", "1 kiloohm*angstrom")]
    [InlineData("0.5", "0.5", "0.5", "0.5")]
    public void Writes_three_styles(string text, string symbols, string ascii, string names)
    {
        Assert.Equal(symbols, Q(text).ToString());
        Assert.Equal(ascii, Q(text).ToString(UnitStyle.Ascii));
        Assert.Equal(names, Q(text).ToString(UnitStyle.Names));
    }

    [Fact]
    public void One_tesla_in_base_units_has_one_slash() => Assert.Equal("1000 µg/(s²·µA)", Q("1 T").ToBaseUnits().ToString());

    [Fact]
    public void A_numeric_format_keeps_the_symbols()
    {
        Assert.Equal("2.50 mT/nm²", Q("2.5 mT/nm^2").ToString("F2"));
        Assert.Equal("2.5e+0 mT/nm²", $"{Q("2.5 mT/nm^2"):0.0e+0}");
        Assert.Equal("2.50 mT/nm^2", Q("2.5 mT/nm^2").ToString("F2", UnitStyle.Ascii));
    }

    [Fact]
    public void An_undefined_style_is_refused() => Assert.Throws<ArgumentOutOfRangeException>(() => Q("1 m").ToString((UnitStyle)7));
}
