namespace TrainLoop.Units.Tests;

public sealed class PhysicsTests
{
    [Fact]
    public void Constants_have_the_SI_values_that_mrfmsim_uses()
    {
        Check(MrfmConstants.ElectronGyromagneticRatio, MrfmConstants.Base.ElectronGyromagneticRatio, 1.760859708e11, "1/(s T)");
        Check(MrfmConstants.ProtonGyromagneticRatio, MrfmConstants.Base.ProtonGyromagneticRatio, 2.675222005e8, "1/(s T)");
        Check(MrfmConstants.ElectronMagneticMoment, MrfmConstants.Base.ElectronMagneticMoment, -9.28476430e-24, "J/T");
        Check(MrfmConstants.ProtonMagneticMoment, MrfmConstants.Base.ProtonMagneticMoment, 1.410606743e-26, "J/T");
        Check(MrfmConstants.ReducedPlanck, MrfmConstants.Base.ReducedPlanck, 1.054571628e-34, "J s");
        Check(MrfmConstants.Boltzmann, MrfmConstants.Base.Boltzmann, 1.3806504e-23, "J/K");

        static void Check(PhysicalQuantity constant, double plain, double inSI, string unit)
        {
            AssertClose(inSI, constant.To(unit).Magnitude, unit);
            Assert.Equal(plain, constant.BaseMagnitude);
        }
    }

    [Theory]
    [InlineData("e", 1.760859708e8, 0.5)]
    [InlineData("1H", 2.675222005e5, 0.5)]
    [InlineData("71Ga", 2 * Math.PI * 12.98e3, 1.5)]
    [InlineData("19F", 2 * Math.PI * 40.05e3, 0.5)]
    [InlineData("2H", 2 * Math.PI * 6.536e3, 1)]
    public void Five_species_are_known_by_name(string name, double gamma, double spin)
    {
        SpinSpecies species = SpinSpecies.Get(name);
        Assert.Equal((name, gamma, spin), (species.Name, species.GyromagneticRatio, species.Spin));
        AssertIs(gamma, "rad/(s·mT)", Registry.GetQuantity(species, nameof(species.GyromagneticRatio)));
    }

    [Fact]
    public void Another_species_needs_both_values()
    {
        Assert.Equal(new SpinSpecies("13C", 6.728e4, 0.5), SpinSpecies.Get("13C", 6.728e4, 0.5));
        Assert.Equal(new SpinSpecies("e", 1.8e8, 0.5), SpinSpecies.Get("e", gyromagneticRatio: 1.8e8));
        Assert.Contains("'13C' is not one of e, 1H", Assert.Throws<ArgumentException>(() => SpinSpecies.Get("13C", spin: 0.5)).Message);
        Assert.Throws<ArgumentException>(() => SpinSpecies.Get("13C", gyromagneticRatio: 6.728e4));
    }

    [Theory]
    [InlineData(double.NaN, 0.5)]
    [InlineData(0, 0.5)]
    [InlineData(1, 0)]
    [InlineData(1, 0.3)]
    [InlineData(1, double.NaN)]
    public void An_impossible_species_is_refused(double gamma, double spin) =>
        Assert.Throws<ArgumentOutOfRangeException>(() => new SpinSpecies("x", gamma, spin));

    [Fact]
    public void An_electron_resonates_at_288_gigahertz_in_the_field_of_the_cyclic_inversion_experiment()
    {
        PhysicalQuantity frequency = (MrfmConstants.ElectronGyromagneticRatio * Q("10.284032 T")).ToCyclicFrequency();
        Assert.Equal(288.20951, frequency.To("GHz").Magnitude, tolerance: 5e-6);
    }
}
