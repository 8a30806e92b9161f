namespace TrainLoop.Units.Tests;

public sealed class ArrayTests
{
    private static readonly PhysicalQuantityArray Lengths = Registry.Quantity([1, 2], "um");

    [Fact]
    public void Converts_every_element()
    {
        Assert.Equal([1000, 2000], Lengths.ToBaseMagnitudes());
        Assert.Equal("[1000, 2000] nm", Lengths.ToBaseUnits().ToString());
        Assert.Equal("[32, 212] °F", Registry.Quantity([0, 100], "degC").To("degF").ToString());
        Assert.Equal("[0.5, NaN] T", Registry.FromBase([500, double.NaN], "T").ToString());
        Assert.Equal([Q("1 um"), Q("2 um")], Lengths.ToList());
        AssertIs(2, "µm", Lengths[1]);
    }

    [Fact]
    public void Shares_no_memory_with_its_callers()
    {
        double[] given = [1, 2];
        PhysicalQuantityArray array = Registry.Quantity(given, "nm");
        given[0] = 7;
        array.ToBaseMagnitudes()[1] = 7;
        Assert.Equal([1.0, 2.0], array.Magnitudes);
    }

    [Fact]
    public void Computes_element_by_element()
    {
        PhysicalQuantityArray steps = Registry.Quantity([500, 250], "nm");
        Assert.Equal("[1.5, 2.25] µm", (Lengths + steps).ToString());
        Assert.Equal("[0.5, 1.75] µm", (Lengths - steps).ToString());
        Assert.Equal("[500, 500] µm·nm", (Lengths * steps).ToString());
        Assert.Equal("[0.002, 0.008] µm/nm", (Lengths / steps).ToString());
        Assert.Equal("[1.25, 2.25] µm", (Lengths + Q("500 nm") - Q("250 nm")).ToString());
        Assert.Equal("[1.5, 3] µm·N/s", (Lengths * Q("3 N") / Q("2 s")).ToString());
        Assert.Equal("[1.5, 3] µm", (Lengths * 3 / 2).ToString());
        Assert.Equal("[1, 4] µm²", Lengths.Pow(2).ToString());
        Assert.Equal("[5, 15] Δ°C", (Registry.Quantity([10, 20], "degC") - Q("5 degC")).ToString());
    }

    [Fact]
    public void A_number_or_a_quantity_may_stand_on_the_left()
    {
        Assert.Equal("[1500, 2500] nm", (Q("500 nm") + Lengths).ToString());
        Assert.Equal("[-500, -1500] nm", (Q("500 nm") - Lengths).ToString());
        Assert.Equal("[3, 6] N·µm", (Q("3 N") * Lengths).ToString());
        Assert.Equal("[3, 1.5] N/µm", (Q("3 N") / Lengths).ToString());
        Assert.Equal("[-3, -6] µm", (3 * -Lengths).ToString());
        Assert.Equal("[1, 0.5] 1/µm", (1 / Lengths).ToString());
        Assert.Throws<OffsetUnitException>(() => 1 / Registry.Quantity([1], "degC"));
    }

    [Fact]
    public void Mistakes_show_even_in_an_empty_array()
    {
        Assert.Throws<DimensionMismatchException>(() => Registry.Quantity([], "nm").To("s"));
        Assert.Throws<DimensionMismatchException>(() => Registry.Quantity([], "nm") + Q("1 s"));
        Assert.Throws<OffsetUnitException>(() => Registry.Quantity([], "degC") * 2);
        Assert.Contains("[2] and [0]", Assert.Throws<ArgumentException>(() => Lengths + Registry.Quantity([], "nm")).Message);
    }

    [Fact]
    public void An_array_converts_and_prints_in_the_same_ways_as_one_quantity()
    {
        Assert.True(Lengths.TryTo("nm", out PhysicalQuantityArray? nanometers));
        Assert.Equal([1000, 2000], nanometers.Magnitudes.ToArray());
        Assert.False(Lengths.TryTo("s", out _) || Lengths.TryTo("furlong", out _));
        Assert.Equal((1, "[1, 2] um"), (Lengths.Dimensions.Length, Lengths.ToString(UnitStyle.Ascii)));
        Assert.Equal("[6283.19, 12566.37] rad/s", Registry.Quantity([1, 2], "kHz").ToAngularFrequency().ToString("F2"));
        Assert.Equal("[0.5] Hz", Registry.Quantity([Math.PI], "rad/s").ToCyclicFrequency().ToString());
        Assert.Throws<DimensionMismatchException>(() => Lengths.ToAngularFrequency());
    }

    [Fact]
    public void Equality_looks_through_the_unit()
    {
        Assert.True(Lengths.Equals(Registry.Quantity([1000, 2000], "nm")));
        Assert.Equal(Lengths.GetHashCode(), Registry.Quantity([1000, 2000], "nm").GetHashCode());
        Assert.False(Lengths.Equals(Registry.Quantity([1, 2], "nm")));
        Assert.True(Lengths == Registry.Quantity([1000, 2000], "nm"));
        Assert.True(Lengths != Registry.Quantity([1, 2], "nm"));
        Assert.False(Registry.Quantity([], "s").Equals(Registry.Quantity([], "nm")));
    }

    [Fact]
    public void A_long_array_prints_its_first_ten_numbers() =>
        Assert.Equal("[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, ...] nm", Registry.Quantity(new double[1000], "nm").ToString());
}
