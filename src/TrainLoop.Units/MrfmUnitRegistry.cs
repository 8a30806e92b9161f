using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Text;
using UnitsNet;

namespace TrainLoop.Units;

/// <summary>A set of unit symbols and a choice of base units. Immutable and safe to share between threads.</summary>
public sealed class MrfmUnitRegistry
{
    // Programs use a few dozen unit texts; the bound is for those that read text from outside.
    private const int MaxCachedUnits = 1024;

    private readonly ConcurrentDictionary<string, PhysicalUnit> _parsed = new(StringComparer.Ordinal);

    private MrfmUnitRegistry(SymbolTable symbols, BaseUnitSystem baseSystem)
    {
        (Symbols, BaseSystem) = (symbols, baseSystem);
        Dimensionless = new([], this);
    }

    /// <summary>The built-in units, with nm, µg, s, µA and K as base units.</summary>
    public static MrfmUnitRegistry Default { get; } = new(SymbolTable.BuiltIn, BaseUnitSystem.Mrfm);

    /// <summary>The units that base magnitudes are in.</summary>
    public BaseUnitSystem BaseSystem { get; }

    /// <summary>The unit of a plain number.</summary>
    public PhysicalUnit Dimensionless { get; }

    internal SymbolTable Symbols { get; }

    /// <summary>A registry with the same symbols and other base units.</summary>
    public MrfmUnitRegistry WithBaseSystem(BaseUnitSystem baseSystem)
    {
        ArgumentNullException.ThrowIfNull(baseSystem);
        return new(Symbols, baseSystem);
    }

    /// <summary>A registry that also knows one more unit, with every SI prefix.</summary>
    /// <param name="name">The long name, such as <c>inch</c>.</param>
    /// <param name="symbol">The short form, such as <c>in</c>.</param>
    /// <param name="definition">Its size in units that this registry knows, such as <c>2.54 cm</c>.</param>
    /// <param name="aliases">Further spellings to accept.</param>
    /// <exception cref="ArgumentException">A spelling is taken or is not a word, or the size is not positive and finite.</exception>
    /// <exception cref="UnitFormatException">The definition is not a quantity.</exception>
    public MrfmUnitRegistry WithUnit(string name, string symbol, string definition, params IEnumerable<string> aliases)
    {
        ArgumentNullException.ThrowIfNull(aliases);
        string[] others = [.. aliases];
        foreach (string? spelling in others.Concat([name, symbol]))
        {
            if (spelling is null || !UnitParser.IsFreeWord(spelling))
                throw new ArgumentException($"'{spelling}' cannot name a unit. Use letters and underscores, and no word that reads as a number.");
        }

        PhysicalQuantity size = Parse(definition);
        size.Unit.RefuseOffset($"define '{name}' as {size}");
        if (BaseUnitSystem.SI.MagnitudeOf(size) is not (> 0 and < double.PositiveInfinity))
            throw new ArgumentException($"'{name}' cannot be '{definition}'. A unit's size must be finite and above zero.", nameof(definition));

        var unit = new UnitDefinition(symbol, name, size.Dimensions, Scale.Of(size.Magnitude) * size.Unit.Size)
        {
            Ascii = Ascii.IsValid(symbol) ? symbol : name,
            IsDifference = size.Unit.IsDifference,
        };
        return new(Symbols.With(unit, others), BaseSystem);
    }

    /// <summary>Reads a number and a unit, such as <c>2.5 mT/nm^2</c>. A missing number counts as 1.</summary>
    /// <exception cref="UnitFormatException">A symbol is unknown, the syntax is wrong or a limit is passed.</exception>
    public PhysicalQuantity Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return new UnitParser(text, this).ReadQuantity();
    }

    /// <summary>Reads a unit, such as <c>rad/(s.mT)</c>. Empty text is dimensionless.</summary>
    /// <exception cref="UnitFormatException">A symbol is unknown, the syntax is wrong or a limit is passed.</exception>
    public PhysicalUnit ParseUnit(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        if (_parsed.TryGetValue(text, out PhysicalUnit? unit))
            return unit;

        unit = new UnitParser(text, this).ReadUnit();
        if (_parsed.Count >= MaxCachedUnits)
            _parsed.Clear();
        return _parsed[text] = unit;
    }

    /// <summary>Reads a quantity, and says whether the text was one.</summary>
    public bool TryParse([NotNullWhen(true)] string? text, out PhysicalQuantity quantity) => Try(Parse, text, out quantity);

    /// <summary>Reads a unit, and says whether the text was one.</summary>
    public bool TryParseUnit([NotNullWhen(true)] string? text, [NotNullWhen(true)] out PhysicalUnit? unit) => Try(ParseUnit, text, out unit);

    /// <summary>Attaches a unit to a number.</summary>
    public PhysicalQuantity Quantity(double magnitude, string unit) => new(magnitude, ParseUnit(unit));

    /// <summary>Attaches a unit to a copy of the numbers.</summary>
    public PhysicalQuantityArray Quantity(ReadOnlySpan<double> magnitudes, string unit) => new(magnitudes, ParseUnit(unit));

    /// <summary>Turns a plain result in base units into a quantity in <paramref name="unit"/>.</summary>
    public PhysicalQuantity FromBase(double baseMagnitude, string unit) => PhysicalQuantity.FromBase(baseMagnitude, ParseUnit(unit));

    /// <summary>Turns plain results in base units into quantities in <paramref name="unit"/>.</summary>
    public PhysicalQuantityArray FromBase(ReadOnlySpan<double> baseMagnitudes, string unit) =>
        PhysicalQuantityArray.FromBase(baseMagnitudes, ParseUnit(unit));

    /// <summary>Takes over a UnitsNet quantity. A <c>Frequency</c> arrives in Hz, a <c>RotationalSpeed</c> in rad/s.</summary>
    /// <exception cref="NotSupportedException">The quantity is logarithmic, or has no SI value.</exception>
    public PhysicalQuantity FromUnitsNet(IQuantity quantity)
    {
        ArgumentNullException.ThrowIfNull(quantity);
        return UnitsNetBridge.Import(quantity, this);
    }

    /// <summary>Reads a public numeric property or field with the unit of its <see cref="UnitAttribute"/>, or as dimensionless.</summary>
    /// <exception cref="ArgumentException">The member is missing or does not hold a number.</exception>
    /// <exception cref="UnitFormatException">Its declared unit is not a unit.</exception>
    public PhysicalQuantity GetQuantity(object source, string member) => DataMember.Find(source, member).ReadQuantity(source, this);

    /// <summary>Like <see cref="GetQuantity"/>, for a member that holds an array, list or tuple of numbers.</summary>
    /// <exception cref="ArgumentException">The member is missing or does not hold numbers.</exception>
    /// <exception cref="UnitFormatException">Its declared unit is not a unit.</exception>
    public PhysicalQuantityArray GetQuantityArray(object source, string member) => DataMember.Find(source, member).ReadArray(source, this);

    private static bool Try<T>(Func<string, T> parse, [NotNullWhen(true)] string? text, [NotNullWhen(true)] out T? result)
        where T : notnull
    {
        result = default;
        if (text is null)
            return false;
        try
        {
            result = parse(text);
            return true;
        }
        catch (UnitFormatException)
        {
            return false;
        }
    }
}
