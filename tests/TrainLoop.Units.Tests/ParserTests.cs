using System.Globalization;

namespace TrainLoop.Units.Tests;

public sealed class ParserTests
{
    [Theory]
    [InlineData("N*m", "N·m")]
    [InlineData("N·m", "N·m")]
    [InlineData("N.m", "N·m")]
    [InlineData(" N \t m\r\n", "N·m")]
    [InlineData("1/nm^3", "1/nm³")]
    [InlineData("nm ** -3", "1/nm³")]
    [InlineData("nm^(-3)", "1/nm³")]
    [InlineData("nm⁻³", "1/nm³")]
    [InlineData("m¹²", "m¹²")]
    [InlineData("m^2.s", "m²·s")]
    [InlineData("rad/(s.mT)", "rad/(s·mT)")]
    [InlineData("rad/s/mT", "rad/(s·mT)")]
    [InlineData("J/mol K", "J·K/mol")]
    [InlineData("(m/(s A))^2", "m²/(s²·A²)")]
    [InlineData("m (1 / s)", "m/s")]
    [InlineData("attonewton*nanometers/millitesla", "aN·nm/mT")]
    [InlineData("m/m", "")]
    [InlineData("", "")]
    [InlineData("  ", "")]
    [InlineData("1", "")]
    [InlineData("dimensionless", "")]
    public void Reads_units(string text, string expected) => Assert.Equal(expected, U(text).ToString());

    [Theory]
    [InlineData("1T", 1, "T")]
    [InlineData("mT", 1, "mT")]
    [InlineData("", 1, "")]
    [InlineData("-2.5e-3 T", -0.0025, "T")]
    [InlineData("−.5\u00A0nm", -0.5, "nm")]
    [InlineData("2eV", 2, "eV")]
    [InlineData("2e3eV", 2000, "eV")]
    [InlineData("2Em", 2, "Em")]
    [InlineData("2 * m", 2, "m")]
    [InlineData("49 1/nm³", 49, "1/nm³")]
    [InlineData("49/nm^3", 49, "1/nm³")]
    [InlineData("nanometer", 1, "nm")]
    [InlineData("5%", 5, "%")]
    public void Reads_quantities(string text, double magnitude, string unit) => AssertIs(magnitude, unit, Q(text));

    [Theory]
    [InlineData("1 furlong/s", 2, "'furlong' is not a known unit")]
    [InlineData("1 mhz", 2, "did you mean 'MHz' or 'mHz'?")]
    [InlineData("1 Nm", 2, "'Nm' is not a known unit")]
    [InlineData("25 ° C", 3, "'°' is not a known unit")]
    [InlineData("1 kkm", 2, "'kkm'")]
    [InlineData("1,5 T", 1, "decimal point")]
    [InlineData("1 000 m", 2, "found '000 m'")]
    [InlineData("1.5.2 m", 3, "found '.2 m'")]
    [InlineData("1 m2", 3, "needs '^'")]
    [InlineData("1 s-1", 3, "needs '^'")]
    [InlineData("1 m^2.5", 4, "'2.5' must be a whole number")]
    [InlineData("1 Hz^(1/2)", 6, "'1/2' must be a whole number")]
    [InlineData("1 m^", 4, "expected a whole exponent")]
    [InlineData("1 m^2^3", 5, "found '^3'")]
    [InlineData("1 m/", 4, "expected a unit, but found the end")]
    [InlineData("1 m//s", 4, "found '/s'")]
    [InlineData("1 (m", 4, "')'")]
    [InlineData("1 m)", 3, "found ')'")]
    [InlineData("1 ()", 3, "expected a unit")]
    [InlineData("1/2 m", 2, "found '2 m'")]
    [InlineData("1e999 m", 0, "'1e999' is too large")]
    [InlineData("1 m^101", 4, "between -100 and 100")]
    [InlineData("1 m^-2147483648", 4, "between -100 and 100")]
    [InlineData("1 m^99999999999999999999", 4, "between -100 and 100")]
    [InlineData("1 (m^100)^100", 2, "between -100 and 100")]
    [InlineData("1 J^60", 2, "exponent of length would be 120")]
    public void Errors_point_at_the_fault(string text, int position, string expected)
    {
        var error = Assert.Throws<UnitFormatException>(() => Q(text));
        Assert.Contains(expected, error.Message);
        Assert.Equal((text, position), (error.Text, error.Position));
        Assert.False(Registry.TryParse(text, out _));
    }

    [Fact]
    public void A_square_root_is_refused_with_the_way_round() =>
        Assert.Contains("aN^2/Hz", Assert.Throws<UnitFormatException>(() => Q("10 aN/sqrt(Hz)")).Message);

    [Fact]
    public void A_unit_has_no_number()
    {
        Assert.Throws<UnitFormatException>(() => U("2 m"));
        Assert.False(Registry.TryParseUnit("/s", out _));
        Assert.False(Registry.TryParse(null, out _));
        Assert.Throws<ArgumentNullException>(() => Registry.Parse(null!));
    }

    [Fact]
    public void Length_nesting_and_exponent_are_read_up_to_their_limits_and_no_further()
    {
        static string Nested(int depth) => new string('(', depth) + "m" + new string(')', depth);
        Assert.Equal(U("m"), U("m".PadRight(1000)));
        Assert.Equal(U("m"), U(Nested(16)));
        Assert.Equal(-100, U("m^-100").Dimensions.Length);
        Assert.Contains("limit is 1000", Assert.Throws<UnitFormatException>(() => U("m".PadRight(1001))).Message);
        Assert.Contains("limit of 16", Assert.Throws<UnitFormatException>(() => U(Nested(17))).Message);
        Assert.InRange(Assert.Throws<UnitFormatException>(() => U(Nested(1_000_000))).Message.Length, 0, 200);
    }

    [Fact]
    public void Every_unit_takes_every_prefix_in_short_and_long_form()
    {
        foreach ((string symbol, string name) in Prefixable)
        {
            foreach ((string prefix, string prefixName, int exponent) in Prefixes)
            {
                Assert.Equal(double.Parse($"1e{exponent}", CultureInfo.InvariantCulture), Q(prefix + symbol).To(name).Magnitude, Math.Pow(10, exponent - 15));
                Assert.Equal(U(prefix + symbol), U(prefixName + name));
            }
        }
    }

    [Theory]
    [InlineData("um")]
    [InlineData("\u00B5m")]
    [InlineData("\u03BCm")]
    public void Micro_has_three_spellings_and_one_printed_form(string text)
    {
        Assert.Equal(1e-6, Q(text).To("m").Magnitude);
        Assert.Equal(Q("1e-6 m"), Q(text));
        Assert.Equal(U("micrometer"), U(text));
        Assert.Equal("\u00B5m", U(text).ToString());
    }

    [Fact]
    public void Symbols_that_UnitsNet_misreads_are_read_right()
    {
        Assert.Equal(1e9, Q("1 MT").To("mT").Magnitude);
        Assert.Equal(1, Q("1 uA").BaseMagnitude);
        AssertClose(1.602176634e-19, Q("1 eV").To("J").Magnitude);
    }

    [Theory]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    [InlineData("tr-TR")]
    public void The_locale_changes_nothing(string culture)
    {
        using var scope = new CultureScope(culture);
        Assert.Equal(1.5, Q("1.5 T").Magnitude);
        Assert.Equal(double.PositiveInfinity, Q("INF T").Magnitude);
        Assert.Equal("-0.25 1/s²", Q("-0.25 s^-2").ToString());
        Assert.Equal("-0.250 T", string.Format(CultureInfo.CurrentCulture, "{0:F3}", Q("-0.25 T")));
        Assert.Equal("[-0.25, 1.5] T", Registry.Quantity([-0.25, 1.5], "T").ToString());
        Assert.Equal(2.5e-7, Registry.WithUnit("step", "stp", "2.5e-7 nm").Parse("1 stp").BaseMagnitude);
    }

    [Fact]
    public void One_registry_serves_many_threads_with_more_units_than_it_caches() =>
        Parallel.For(0, 20_000, i =>
        {
            (int length, int time) = (i % 71, i % 59);
            PhysicalUnit unit = U($"m^{length}/s^{time}");
            Assert.Equal((length, -time), (unit.Dimensions.Length, unit.Dimensions.Time));
        });
}
