using UnitsNet;

namespace TrainLoop.Units.Tests;

public sealed class UnitsNetTests
{
    [Fact]
    public void Quantities_arrive_with_their_size()
    {
        (IQuantity Theirs, string Ours)[] pairs =
        [
            (Length.FromNanometers(27.2507), "27.2507 nm"), (Mass.FromMicrograms(2), "2 ug"), (ElectricCurrent.FromMicroamperes(2), "2 uA"),
            (Duration.FromMinutes(2), "120 s"), (MagneticField.FromGausses(2), "0.2 mT"), (Frequency.FromTerahertz(2), "2e12 Hz"),
            (Energy.FromErgs(2), "2 erg"), (Entropy.FromJoulesPerKelvin(2), "2e27 aN nm/K"), (Force.FromMicronewtons(2), "2e12 aN"),
            (Area.FromSquareMicrometers(2), "2e6 nm^2"), (Volume.FromCubicMicrometers(2), "2e9 nm^3"), (Power.FromFemtowatts(2), "2 fW"),
            (ReciprocalLength.FromInverseMeters(2), "2e-9 / nm"), (ForcePerLength.FromNewtonsPerMeter(2), "2e9 aN/nm"),
            (Temperature.FromDegreesFahrenheit(50), "10 degC"), (Angle.FromRevolutions(1), "360 deg"),
            (MassFlow.FromKilogramsPerSecond(2), "2 kg/s"), (RelativeHumidity.FromPercent(50), "0.5"),
            (ThermalResistance.FromSquareMeterKelvinsPerWatt(2), "2 m^2 K/W"), (ElectricApparentEnergy.FromKilovoltampereHours(1), "3.6 MJ"),
            (ElectricReactiveEnergy.FromVoltampereReactiveHours(1), "3600 J"),
        ];
        Assert.All(pairs, pair => Assert.True(Registry.FromUnitsNet(pair.Theirs).IsCloseTo(Q(pair.Ours)), pair.Ours));
    }

    [Fact]
    public void Units_that_UnitsNet_lacks_leave_by_their_SI_value()
    {
        AssertClose(-79.5e-18, Q("-79.5 aN").ToUnitsNet<Force>().Newtons);
        AssertClose(2e-18, Q("2 nm^2").ToUnitsNet<Area>().SquareMeters);
        AssertClose(2e-27, Q("2 nm^3").ToUnitsNet<Volume>().CubicMeters);
        AssertClose(2e9, Q("2 / nm").ToUnitsNet<ReciprocalLength>().InverseMeters);
        AssertClose(2e-27, Q("2 aN nm").ToUnitsNet<Energy>().Joules);
        AssertClose(2e-27, Q("2 aN nm").ToUnitsNet<Torque>().NewtonMeters);
        AssertClose(2e-9, Q("2 aN/nm").ToUnitsNet<ForcePerLength>().NewtonsPerMeter);
        AssertClose(2e-27, Q("2 aN nm/K").ToUnitsNet<Entropy>().JoulesPerKelvin);
        AssertClose(0.01, Q("10 mK").ToUnitsNet<Temperature>().Kelvins);
        AssertClose(180, Q("3.141592653589793 rad").ToUnitsNet<Angle>().Degrees);
        AssertClose(2, Q("2 kg/s").ToUnitsNet<MassFlow>().KilogramsPerSecond);
    }

    [Fact]
    public void Frequency_crosses_in_hertz_and_rotational_speed_in_radians_per_second()
    {
        AssertIs(1, "Hz", Registry.FromUnitsNet(Frequency.FromRadiansPerSecond(2 * Math.PI)));
        AssertIs(2 * Math.PI, "rad/s", Registry.FromUnitsNet(RotationalSpeed.FromRevolutionsPerSecond(1)));
        AssertIs(2 * Math.PI, "rad/s", Registry.FromUnitsNet(RotationalSpeed.FromRevolutionsPerMinute(60)));
        Assert.Equal(5, Q("5 rad/s").ToUnitsNet<Frequency>().Hertz);
        Assert.Equal(5, Q("5 Hz").ToUnitsNet<RotationalSpeed>().RadiansPerSecond);
    }

    [Fact]
    public void The_electronvolt_is_the_current_one_in_both_directions()
    {
        AssertClose(1.602176634e-16, Registry.FromUnitsNet(Energy.FromKiloelectronVolts(1)).To("J").Magnitude);
        AssertClose(1.602176634e-19, Q("1 eV").ToUnitsNet<Energy>().Joules);
    }

    [Fact]
    public void Temperatures_and_their_differences_stay_apart()
    {
        AssertClose(25, Q("25 degC").ToUnitsNet<Temperature>().DegreesCelsius);
        AssertClose(9, Q("5 delta_degC").ToUnitsNet<TemperatureDelta>().DegreesFahrenheit);
        AssertIs(5, "Δ°C", Registry.FromUnitsNet(TemperatureDelta.FromDegreesFahrenheit(9)));
        Assert.Throws<OffsetUnitException>(() => Q("25 degC").ToUnitsNet<TemperatureDelta>());
        Assert.Throws<OffsetUnitException>(() => Q("5 delta_degC").ToUnitsNet<Temperature>());
    }

    [Fact]
    public void What_cannot_cross_is_refused()
    {
        Assert.Contains("Force", Assert.Throws<DimensionMismatchException>(() => Q("1 mT").ToUnitsNet<Force>()).Message);
        Assert.Contains("logarithmic", Assert.Throws<NotSupportedException>(() => Registry.FromUnitsNet(PowerRatio.FromDecibelWatts(3))).Message);
        Assert.Throws<NotSupportedException>(() => Q("3").ToUnitsNet<Level>());
        Assert.Throws<NotSupportedException>(() => Registry.FromUnitsNet(FuelEfficiency.FromLitersPer100Kilometers(3)));
        Assert.Throws<OverflowException>(() => Q("NaN m").ToUnitsNet<Length>());
        Assert.Throws<OverflowException>(() => Q("inf m").ToUnitsNet<Length>());
        Assert.Contains("losing digits", Assert.Throws<OverflowException>(() => Q("0.001 aN nm/s").ToUnitsNet<Power>()).Message);
        Assert.Contains("Power", Assert.Throws<OverflowException>(() => Q("1e40 W").ToUnitsNet<Power>()).Message);
    }

    [Fact]
    public void Every_quantity_of_UnitsNet_crosses_there_and_back_or_is_refused_by_name()
    {
        var export = typeof(PhysicalQuantity).GetMethod(nameof(PhysicalQuantity.ToUnitsNet))!;
        List<string> refused = [];
        foreach (QuantityInfo info in Quantity.Infos)
        {
            IQuantity original = Quantity.From(2.5, info.BaseUnitInfo.Value);
            if (Record.Exception(() => Registry.FromUnitsNet(original)) is NotSupportedException error)
            {
                Assert.Contains(info.Name, error.Message);
                refused.Add(info.Name);
                continue;
            }

            PhysicalQuantity ours = Registry.FromUnitsNet(original).ToBaseUnits();
            Assert.Equal(info.BaseDimensions, ours.Dimensions);
            AssertClose(2.5, ((IQuantity)export.MakeGenericMethod(info.ValueType).Invoke(ours, null)!).As(original.Unit), info.Name);
        }

        // A new version of UnitsNet may bring quantities whose stored unit is not SI; each needs a look.
        Assert.Equal((135, 10), (Quantity.Infos.Length, refused.Count));
    }

    [Fact]
    public void No_public_name_collides_with_UnitsNet_or_System()
    {
        var taken = new[] { typeof(Length), typeof(object) }.SelectMany(type => type.Assembly.GetExportedTypes()).Select(type => type.Name);
        Assert.Empty(typeof(PhysicalUnit).Assembly.GetExportedTypes().Where(type => !type.IsNested).Select(type => type.Name).Intersect(taken));
    }
}
