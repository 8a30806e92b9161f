using System.Globalization;

namespace TrainLoop.Units;

/// <summary>One factor of a unit, such as nm⁻³.</summary>
internal readonly record struct UnitFactor(Prefix Prefix, UnitDefinition Definition, int Power = 1)
{
    /// <summary>Bounds the work that a unit can cause, and keeps all sums of exponents far from overflow.</summary>
    public const int MaxPower = 100;

    public Scale Size => (Definition.Size * Scale.PowerOfTen(Prefix.Exponent)).Pow(Power);

    public string LongName => Prefix.Name + Definition.Name;

    public static int CheckPower(long power, string of) => Math.Abs(power) <= MaxPower
        ? (int)power
        : throw new OverflowException(string.Create(
            CultureInfo.InvariantCulture, $"The exponent of {of} would be {power}; it must lie between -{MaxPower} and {MaxPower}."));

    public bool HasSameSymbol(UnitFactor other) => Prefix == other.Prefix && Definition == other.Definition;

    public UnitFactor Pow(int power) => this with { Power = CheckPower((long)Power * power, LongName) };

    /// <summary>Merges factors of one symbol, drops those that cancel, and puts the numerator first.</summary>
    public static UnitFactor[] Simplify(IEnumerable<UnitFactor> factors)
    {
        List<UnitFactor> merged = [];
        foreach (UnitFactor factor in factors)
        {
            int index = merged.FindIndex(factor.HasSameSymbol);
            if (index < 0)
                merged.Add(factor);
            else
                merged[index] = factor with { Power = merged[index].Power + factor.Power };
        }

        merged.ForEach(factor => CheckPower(factor.Power, factor.LongName));
        return [.. merged.Where(factor => factor.Power > 0), .. merged.Where(factor => factor.Power < 0)];
    }
}
