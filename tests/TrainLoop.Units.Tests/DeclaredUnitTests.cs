namespace TrainLoop.Units.Tests;

public sealed class DeclaredUnitTests
{
    private static readonly Probe Source = new();

    [Theory]
    [InlineData(nameof(Probe.Length), 1, "m")]
    [InlineData(nameof(Probe.Field), 2, "mT")]
    [InlineData(nameof(Probe.Count), 3, "")]
    [InlineData(nameof(Probe.Temperature), 25, "°C")]
    [InlineData(nameof(Probe.Force), 4000, "aN")]
    public void A_member_is_read_with_its_unit(string member, double magnitude, string unit) =>
        AssertIs(magnitude, unit, Registry.GetQuantity(Source, member));

    [Theory]
    [InlineData(nameof(Probe.Origin), "[0, 0, 50] nm", new[] { 3 })]
    [InlineData(nameof(Probe.Map), "[1, 2, 3, 4, 5, 6] mT", new[] { 2, 3 })]
    [InlineData(nameof(Probe.Times), "[1, 2] s", new[] { 2 })]
    [InlineData(nameof(Probe.Step), "[2, 0.5] nm", new[] { 2 })]
    public void Arrays_lists_and_tuples_give_array_quantities(string member, string expected, int[] shape)
    {
        PhysicalQuantityArray array = Registry.GetQuantityArray(Source, member);
        Assert.Equal(expected, array.ToString());
        Assert.Equal(shape, array.ToBaseUnits().Shape);
    }

    [Theory]
    [InlineData("length", "Probe has no public property or field 'length'. It has: Length")]
    [InlineData(nameof(Probe.Label), "Probe.Label holds String")]
    [InlineData(nameof(Probe.Day), "Probe.Day holds DayOfWeek")]
    [InlineData(nameof(Probe.Unset), "Probe.Unset holds null")]
    [InlineData(nameof(Probe.Words), "Probe.Words holds String[]")]
    public void A_missing_or_non_numeric_member_is_named(string member, string expected)
    {
        Assert.Contains(expected, Assert.Throws<ArgumentException>(() => Registry.GetQuantity(Source, member)).Message);
        Assert.Contains(expected, Assert.Throws<ArgumentException>(() => Registry.GetQuantityArray(Source, member)).Message);
    }

    [Fact]
    public void Reading_an_array_as_one_number_names_the_other_method() =>
        Assert.Contains("GetQuantityArray", Assert.Throws<ArgumentException>(() => Registry.GetQuantity(Source, nameof(Probe.Origin))).Message);

    [Fact]
    public void Bad_unit_text_names_the_member_and_the_symbol()
    {
        string message = Assert.Throws<UnitFormatException>(() => Registry.GetQuantity(Source, nameof(Probe.Odd))).Message;
        Assert.Contains("Probe.Odd", message);
        Assert.Contains("'furlong'", message);
    }

    [Fact]
    public void The_unit_text_is_returned_as_declared()
    {
        Assert.Equal("degC", DeclaredUnits.GetUnit(Source, nameof(Probe.Temperature)));
        Assert.Equal("", DeclaredUnits.GetUnit(Source, nameof(Probe.Count)));
        Assert.Throws<ArgumentException>(() => DeclaredUnits.GetUnit(Source, "Missing"));
    }

    [Fact]
    public void A_description_lists_each_member_once_whatever_the_locale()
    {
        using var scope = new CultureScope("de-DE");
        Assert.Equal(
            """
            Probe
              Length = 1 m
              Count = 3
              Temperature = 25.0 degC
              Force = 4.000 fN
              Origin = [0.000, 0.000, 50.000] nm
              Map = [1, 2, 3, 4, 5, 6] mT
              Times = [1.000, 2.000] s
              Step = [2, 0.500] nm
              Label = tip
              Day = Monday
              Unset = null
              Words = [a]
              Odd = 1.000 furlong
              Field = 2.000 mT
            """,
            DeclaredUnits.Describe(Source));
    }

    [Fact]
    public void A_nested_object_is_described_in_the_invariant_culture()
    {
        using var scope = new CultureScope("de-DE");
        Assert.Equal("Cantilever\n  Tip = Tip { Radius = 0.5 }", DeclaredUnits.Describe(new Cantilever(new Tip(0.5))));
        Assert.Equal("de-DE", System.Globalization.CultureInfo.CurrentCulture.Name);
    }

    [Fact]
    public void A_small_number_is_not_described_as_zero() => Assert.Equal(
        "Beam\n  Mass = -1.250e-4 ug\n  Gaps = [0.000, 0.001, 4.500e-7]\n  Time = 4.500e-7 s",
        DeclaredUnits.Describe(new Beam(-1.25e-4, [0, 0.001, 0.45e-6], Q("0.45e-6 s"))));

    private sealed record Beam([property: Unit("ug")] double Mass, double[] Gaps, PhysicalQuantity Time);

    private sealed record Tip(double Radius);

    private sealed record Cantilever(Tip Tip);

    private abstract class Part
    {
        [Unit("m")] public abstract int Length { get; }
    }

    private sealed class Probe : Part
    {
        [Unit("mT")] public double Field = 2.0;

        public long Count { get; } = 3;
        public override int Length => 1;
        [Unit("degC", Format = "F1")] public float Temperature { get; } = 25;
        [Unit("aN")] public PhysicalQuantity Force { get; } = Q("4 fN");
        [Unit("nm")] public double[] Origin { get; } = [0, 0, 50];
        [Unit("mT")] public int[,] Map { get; } = { { 1, 2, 3 }, { 4, 5, 6 } };
        [Unit("s")] public IReadOnlyList<double> Times { get; } = [1, 2];
        [Unit("nm")] public (int, double) Step { get; } = (2, 0.5);
        public string Label { get; } = "tip";
        public DayOfWeek Day { get; } = DayOfWeek.Monday;
        [Unit("s")] public double? Unset { get; }
        public string[] Words { get; } = ["a"];
        [Unit("furlong")] public double Odd { get; } = 1;
        public ReadOnlySpan<double> View => Origin;

        public double this[int axis] => Origin[axis];
    }
}
