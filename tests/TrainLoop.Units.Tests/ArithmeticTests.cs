using UnitsNet;

namespace TrainLoop.Units.Tests;

public sealed class ArithmeticTests
{
    [Fact]
    public void A_sum_takes_the_left_unit()
    {
        AssertIs(1.001, "µm", Q("1 um") + Q("1 nm"));
        AssertIs(-999, "nm", Q("1 nm") - Q("1 um"));
    }

    [Fact]
    public void Products_merge_equal_symbols_and_keep_the_others()
    {
        AssertIs(6, "nm²", Q("2 nm") * Q("3 nm"));
        AssertIs(6, "nm·m", Q("2 nm") * Q("3 m"));
        AssertIs(4, "mT/nm²", Q("8 mT/nm") / Q("2 nm"));
        AssertIs(0.125, "s³/nm³", Q("2 nm/s").Pow(-3));
        AssertIs(1, "", Q("2 nm").Pow(0));
        AssertIs(0.25, "1/s", 1 / Q("4 s"));
        AssertIs(-3, "T", -(2 * Q("3 T") * 2 / 4));
    }

    [Fact]
    public void Converting_to_another_dimension_shows_both()
    {
        var error = Assert.Throws<DimensionMismatchException>(() => Q("1 nm").To("ms"));
        Assert.Contains("'nm' is [Length]", error.Message);
        Assert.Contains("'ms' is [Time]", error.Message);
        Assert.Equal((Length.BaseDimensions, Duration.BaseDimensions), (error.Actual, error.Expected));
    }

    [Fact]
    public void Sums_and_ordering_need_equal_dimensions_and_equality_does_not()
    {
        Assert.Throws<DimensionMismatchException>(() => Q("1 m") + Q("1 s"));
        Assert.Contains("dimensionless", Assert.Throws<DimensionMismatchException>(() => Q("1 m") - Q("1")).Message);
        Assert.Throws<DimensionMismatchException>(() => Q("1 m") < Q("1 s"));
        Assert.Throws<DimensionMismatchException>(() => Q("1 m").CompareTo(Q("1 s")));
        Assert.True(Q("1 nm") != Q("1 s"));
        Assert.NotEqual(Q("1 nm"), Q("1 s"));
    }

    [Theory]
    [InlineData("mT", true)]
    [InlineData("nm", false)]
    [InlineData("no_such_unit", false)]
    [InlineData(null, false)]
    public void TryTo_says_whether_the_unit_fits(string? unit, bool fits)
    {
        Assert.Equal(fits, Q("2 T").TryTo(unit, out PhysicalQuantity result));
        Assert.Equal(fits ? 2000 : 0, result.Magnitude);
    }

    [Fact]
    public void Ordering_and_hashing_look_through_the_unit()
    {
        Assert.True(Q("999 nm") < Q("1 um") && Q("1 um") <= Q("1000 nm") && Q("1 um") >= Q("1000 nm") && Q("1 T") > Q("9999 G"));
        Assert.Equal(["1 Å", "2 nm", "1 µm"], new[] { Q("1 um"), Q("1 angstrom"), Q("2 nm") }.Order().Select(q => q.ToString()));
        Assert.Single(new HashSet<PhysicalQuantity> { Q("1 T"), Q("1000 mT"), Q("1 kg/(A s^2)"), Q("10 kG") });
        Assert.Single(new HashSet<PhysicalQuantity> { Q("0 m"), Q("-0 nm") });
    }

    [Fact]
    public void Closeness_forgives_rounding_alone()
    {
        Assert.True((Q("0.1 nm") + Q("0.2 nm")).IsCloseTo(Q("3 angstrom")));
        Assert.False(Q("1 nm").IsCloseTo(Q("1.001 nm")));
        Assert.True(Q("1 nm").IsCloseTo(Q("1.001 nm"), relativeTolerance: 0.01));
        Assert.False(Q("inf nm").IsCloseTo(Q("1 nm")));
        Assert.Throws<ArgumentOutOfRangeException>(() => Q("1 nm").IsCloseTo(Q("1 nm"), double.NaN));
    }

    [Fact]
    public void Units_are_equal_when_their_factors_are()
    {
        Assert.True(U("N m") == U("meter*newton"));
        Assert.Equal(U("N m").GetHashCode(), U("m N").GetHashCode());
        Assert.True(U("N m") != U("J"));
        Assert.NotEqual(U("m"), U("m^2"));
    }

    [Fact]
    public void NaN_and_infinities_behave_as_doubles_do()
    {
        Assert.Equal(double.NegativeInfinity, Q("-inf eV").BaseMagnitude);
        Assert.True(double.IsNaN(Q("NaN T").To("G").Magnitude));
        Assert.False(Q("NaN T") == Q("NaN mT"));
        Assert.True(Q("NaN T").Equals(Q("NaN mT")));
        Assert.False(Q("NaN T") < Q("1 T") || Q("NaN T") >= Q("1 T"));
    }

    [Fact]
    public void The_default_quantity_is_a_dimensionless_zero() => AssertIs(2, "", default(PhysicalQuantity) + Q("2"));

    [Fact]
    public void Extreme_sizes_convert_whenever_the_result_is_a_double()
    {
        AssertClose(1.602176634e281, Q("1e300 eV").To("J").Magnitude);
        AssertClose(1e180, Q("1e-300 Ym^10").To("ym^10").Magnitude);
        AssertClose(1e120, Q("1 keV^40").To("eV^40").Magnitude);
    }

    [Fact]
    public void Powers_beyond_the_limit_are_refused()
    {
        Assert.Contains("meter", Assert.Throws<OverflowException>(() => Q("1 m^2").Pow(int.MaxValue)).Message);
        Assert.Throws<OverflowException>(() => Q("1 m^100") * Q("1 m"));
    }

    [Fact]
    public void Hertz_and_radians_per_second_convert_one_to_one()
    {
        Assert.Equal(5, Q("5 Hz").To("rad/s").Magnitude);
        Assert.Equal(5, Q("5 rad/s").To("Hz").Magnitude);
        AssertIs(Math.PI, "rad", Q("180 deg").To("rad"));
    }

    [Fact]
    public void Named_methods_add_and_remove_two_pi()
    {
        AssertIs(6283.185307179586, "rad/s", Q("1 kHz").ToAngularFrequency());
        AssertIs(1000, "Hz", Q("6283.185307179586 rad/s").ToCyclicFrequency());
        AssertIs(1, "Hz", Q("360 deg/s").ToCyclicFrequency());
        Assert.Throws<DimensionMismatchException>(() => Q("1 s").ToAngularFrequency());
    }
}
