using UnitsNet;
using UnitsNet.Units;

namespace TrainLoop.Units;

/// <summary>Crosses to and from UnitsNet by value and dimension, without its parser, formatter or electronvolt.</summary>
internal static class UnitsNetBridge
{
    private const string Logarithmic = "is logarithmic. Convert it to a linear quantity in UnitsNet";
    private const string WithoutSIValue = "has no SI value that fits the dimensions UnitsNet gives it. Pass its number and name the unit yourself";

    // The tables name quantities by text because several of their types are marked obsolete.
    private static readonly Dictionary<string, string> Refused = new()
    {
        ["AmplitudeRatio"] = Logarithmic,
        ["Level"] = Logarithmic,
        ["PowerRatio"] = Logarithmic,
        ["ElectricPotentialAc"] = WithoutSIValue,
        ["ElectricPotentialDc"] = WithoutSIValue,
        ["FuelEfficiency"] = WithoutSIValue,
        ["SpecificFuelConsumption"] = WithoutSIValue,
        ["StandardVolumeFlow"] = WithoutSIValue,
        ["Turbidity"] = WithoutSIValue,
        ["VitaminA"] = WithoutSIValue,
    };

    // All other quantities cross in SI base units. These are stored in another unit, or mean more than their dimensions say.
    private static readonly Dictionary<string, string> CrossingUnits = new()
    {
        ["Angle"] = "rad",
        ["ApparentEnergy"] = "V*A*h",
        ["ElectricApparentEnergy"] = "V*A*h",
        ["ElectricReactiveEnergy"] = "V*A*h",
        ["Frequency"] = "Hz",
        ["MassFlow"] = "g/s",
        ["ReactiveEnergy"] = "V*A*h",
        ["RelativeHumidity"] = "%",
        ["RotationalSpeed"] = "rad/s",
        ["TemperatureDelta"] = "delta_degC",
        ["ThermalResistance"] = "m^2*K/kW",
    };

    // UnitsNet holds an older electronvolt, and 2π to eleven digits only.
    private static readonly Dictionary<Enum, (double Size, string Unit)> CorrectedUnits = new()
    {
        [EnergyUnit.ElectronVolt] = (1, "eV"),
        [EnergyUnit.KiloelectronVolt] = (1, "keV"),
        [EnergyUnit.MegaelectronVolt] = (1, "MeV"),
        [EnergyUnit.GigaelectronVolt] = (1, "GeV"),
        [EnergyUnit.TeraelectronVolt] = (1, "TeV"),
        [FrequencyUnit.RadianPerSecond] = (1 / Math.Tau, "Hz"),
        [RotationalSpeedUnit.RevolutionPerSecond] = (Math.Tau, "rad/s"),
        [RotationalSpeedUnit.RevolutionPerMinute] = (Math.Tau / 60, "rad/s"),
    };

    public static PhysicalQuantity Import(IQuantity quantity, MrfmUnitRegistry registry)
    {
        if (CorrectedUnits.TryGetValue(quantity.Unit, out (double Size, string Unit) corrected))
            return registry.Quantity((double)quantity.Value * corrected.Size, corrected.Unit);
        (Enum theirs, PhysicalUnit ours) = Crossing(quantity.QuantityInfo, registry);
        return new(quantity.As(theirs), ours);
    }

    public static IQuantity Export(PhysicalQuantity quantity, QuantityInfo target)
    {
        (Enum theirs, PhysicalUnit ours) = Crossing(target, quantity.Unit.Registry);
        if (!quantity.Dimensions.Equals(ours.Dimensions))
            throw new DimensionMismatchException($"convert to UnitsNet's {target.Name}", quantity.Unit, ours);
        if (target.Name == nameof(Temperature) && quantity.Unit.IsDifference)
            throw new OffsetUnitException($"Cannot convert the difference {quantity} to UnitsNet's {target.Name}. Ask for a {nameof(TemperatureDelta)}.");

        double value = quantity.To(ours).Magnitude;
        return Holds(target, value) ? Quantity.From(value, theirs) : throw new OverflowException(
            $"Cannot convert {quantity} to UnitsNet's {target.Name}, which "
            + (double.IsFinite(value) ? "cannot store it without losing digits" : "holds finite values only")
            + $". Keep it as a {nameof(PhysicalQuantity)}.");
    }

    // Power is stored as a decimal, which would silently round the tiny powers of an MRFM experiment to zero.
    private static bool Holds(QuantityInfo target, double value) => target.Zero is IValueQuantity<decimal>
        ? Math.Abs(value) < (double)decimal.MaxValue && Math.Abs((double)(decimal)value - value) <= 1e-12 * Math.Abs(value)
        : double.IsFinite(value);

    private static (Enum Theirs, PhysicalUnit Ours) Crossing(QuantityInfo info, MrfmUnitRegistry registry)
    {
        if (Refused.TryGetValue(info.Name, out string? reason))
            throw new NotSupportedException($"UnitsNet's {info.Name} {reason}.");
        return (
            info.Name == nameof(Angle) ? AngleUnit.Radian : info.BaseUnitInfo.Value,
            CrossingUnits.TryGetValue(info.Name, out string? text) ? registry.ParseUnit(text) : BaseUnitSystem.SI.UnitOf(info.BaseDimensions, registry));
    }
}
