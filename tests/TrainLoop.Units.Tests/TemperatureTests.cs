namespace TrainLoop.Units.Tests;

public sealed class TemperatureTests
{
    [Theory]
    [InlineData("10 °C", "degF", 50)]
    [InlineData("-40 degF", "degC", -40)]
    [InlineData("212 degF", "celsius", 100)]
    [InlineData("25 ℃", "K", 298.15)]
    [InlineData("0 K", "degC", -273.15)]
    [InlineData("-273.15 degC", "mK", 0)]
    [InlineData("0.1 degC", "degC", 0.1)]
    public void Readings_convert_with_their_offset(string reading, string unit, double expected) =>
        Assert.Equal(expected, Q(reading).To(unit).Magnitude);

    [Fact]
    public void Two_readings_differ_by_a_difference()
    {
        PhysicalQuantity difference = Q("10 degC") - Q("5 degC");
        AssertIs(5, "Δ°C", difference);
        AssertIs(9, "Δ°F", difference.To("delta_degF"));
        AssertIs(5, "K", difference.To("K"));
        AssertIs(18, "Δ°F", Q("50 degF") - Q("0 degC"));
    }

    [Fact]
    public void A_difference_never_turns_into_a_reading()
    {
        Assert.Contains("delta_degF", Assert.Throws<OffsetUnitException>(() => (Q("10 degC") - Q("5 degC")).To("degF")).Message);
        Assert.Throws<OffsetUnitException>(() => Q("5 degC").To("delta_degC"));
        Assert.Throws<OffsetUnitException>(() => (Q("2 delta_degC/min") * Q("60 s")).To("degC"));
        Assert.False(Q("5 delta_degC").TryTo("degC", out _));
    }

    [Fact]
    public void What_is_added_to_a_reading_is_a_difference()
    {
        AssertIs(140, "°C", Q("20 degC") + (Q("2 K/min") * Q("60 min")));
        AssertIs(-100, "°C", Q("20 degC") - Q("120 K"));
        AssertIs(59, "°F", Q("50 degF") + Q("5 delta_degC"));
        AssertIs(25, "°C", Q("5 delta_degC") + Q("20 degC"));
        AssertIs(298.15, "K", Q("5 K") + Q("20 degC"));
        AssertIs(26.85, "K", Q("300 K") - Q("0 degC"));
    }

    [Fact]
    public void Readings_compare_as_absolute_temperatures()
    {
        Assert.Equal(Q("298.15 K"), Q("25 degC"));
        Assert.True(Q("1 degC") > Q("33 degF"));
    }

    [Fact]
    public void A_reading_cannot_be_scaled_multiplied_or_added_to_another()
    {
        PhysicalQuantity warm = Q("20 degC");
        Func<PhysicalQuantity>[] mistakes =
        [
            () => warm * 2, () => 2 * warm, () => warm / 2, () => 2 / warm, () => -warm, () => warm.Pow(2), () => warm.Pow(0),
            () => warm * Q("1 m"), () => Q("2") * warm, () => warm / warm, () => warm + warm, () => Q("5 delta_degC") - warm,
        ];
        Assert.All(mistakes, mistake => Assert.Contains("Use K", Assert.Throws<OffsetUnitException>(() => mistake()).Message));
    }

    [Theory]
    [InlineData("degC/min")]
    [InlineData("J/degC")]
    [InlineData("degC^2")]
    [InlineData("degC/degC")]
    [InlineData("mdegC")]
    public void A_reading_is_no_part_of_a_compound_unit(string text) => Assert.Throws<UnitFormatException>(() => U(text));
}
