using System.Text;
using CsCheck;

namespace TrainLoop.Units.Tests;

public sealed class LawTests
{
    private static readonly Gen<string> Word = Gen.Frequency(
        (8, Gen.Select(Gen.OneOf(Prefixes), Gen.OneOf(Prefixable), (prefix, unit) => prefix.Symbol + unit.Symbol)),
        (4, Gen.OneOf(Prefixable).Select(unit => unit.Symbol)),
        (1, Gen.OneOf("h", "deg", "%", "delta_degC", "delta_degF")));

    private static readonly Gen<PhysicalUnit> Factor = Gen.Select(Word, Gen.Int[-3, 3], (word, power) => U(word).Pow(power));

    private static readonly Gen<PhysicalUnit> AnyUnit = Gen.Frequency(
        (15, Factor.Array[0, 6].Select(factors => factors.Aggregate(Registry.Dimensionless, (a, b) => a * b))),
        (1, Gen.OneOf(U("degC"), U("degF"))));

    private static readonly Gen<double> AnyDouble = Gen.OneOf(Gen.Double, Gen.Double.Special, Gen.Long.Select(BitConverter.Int64BitsToDouble));

    // Small enough that products and base magnitudes stay far from overflow.
    private static readonly Gen<PhysicalQuantity> Moderate =
        Gen.Select(Gen.Double[1e-3, 1e3], Word, Word, (magnitude, above, below) => Registry.Quantity(magnitude, $"{above}/{below}"));

    [Fact]
    public void Printed_quantities_parse_back_in_every_style() =>
        ForAll(Gen.Select(AnyDouble, AnyUnit, Gen.Enum<UnitStyle>()), sample =>
        {
            (double magnitude, PhysicalUnit unit, UnitStyle style) = sample;
            var quantity = new PhysicalQuantity(magnitude, unit);
            string text = quantity.ToString(style);
            PhysicalQuantity parsed = Q(text);
            Assert.Equal((magnitude, unit, quantity), (parsed.Magnitude, parsed.Unit, parsed));
            Assert.True(style == UnitStyle.Symbols || Ascii.IsValid(text), text);
        }, count: 20_000);

    [Fact]
    public void Base_magnitudes_multiply_and_divide_as_the_quantities_do() =>
        ForAll(Gen.Select(Moderate, Moderate), pair =>
        {
            (PhysicalQuantity a, PhysicalQuantity b) = pair;
            AssertClose(a.BaseMagnitude * b.BaseMagnitude, (a * b).BaseMagnitude);
            AssertClose(a.BaseMagnitude / b.BaseMagnitude, (a / b).BaseMagnitude);
            AssertClose(a.BaseMagnitude * a.BaseMagnitude, a.Pow(2).BaseMagnitude);
            Assert.Equal(a.Unit, a.Unit * b.Unit / b.Unit);
        });

    [Fact]
    public void Conversion_keeps_the_quantity_and_can_be_undone() =>
        ForAll(Moderate, quantity =>
        {
            PhysicalQuantity inSI = BaseUnitSystem.SI.Convert(quantity);
            AssertClose(quantity.BaseMagnitude, inSI.BaseMagnitude);
            AssertClose(quantity.Magnitude, inSI.To(quantity.Unit).Magnitude);
            AssertClose(quantity.Magnitude, PhysicalQuantity.FromBase(quantity.BaseMagnitude, quantity.Unit).Magnitude);
            AssertClose(2 * quantity.Magnitude, (quantity + inSI).Magnitude);
            Assert.Equal(quantity.Magnitude, quantity.To(quantity.Unit).Magnitude);
            Assert.Equal(quantity, quantity.ToBaseUnits());
            Assert.Equal(quantity.GetHashCode(), quantity.ToBaseUnits().GetHashCode());
        });

    [Fact]
    public void Any_text_gives_a_quantity_that_prints_and_parses_back_or_a_format_error()
    {
        Gen<string> piece = Gen.Frequency(
            (6, Word),
            (6, Gen.OneOf(" ", "*", "/", ".", "·", "(", ")", "1/")),
            (3, Gen.OneOf("^", "**", "^2", "^-3", "^100", "²", "⁻", "⁹", "-", "+", "e", "1", "0", "2.5", "1e308", "2147483648")),
            (1, Gen.OneOf("degC", "nan", "inf", "∞", "dimensionless", ",", "\0", "\n", "\uD800", "٣", "İnf")),
            (1, Gen.Char.Select(c => c.ToString())));
        Gen<string> damaged = Gen.Select(AnyDouble, AnyUnit, Gen.Int[0, 200], Gen.Int[0, 2], piece, (magnitude, unit, at, cut, insert) =>
        {
            string text = new PhysicalQuantity(magnitude, unit).ToString();
            at %= text.Length;
            return text[..at] + insert + text[Math.Min(at + cut, text.Length)..];
        });
        Gen<string> repeated = Gen.Select(piece, piece, Gen.Int[0, 600], (a, b, times) => string.Concat(Enumerable.Repeat(a + b, times)) + "m");
        int accepted = 0;

        ForAll(Gen.Frequency((10, piece.Array[0, 8].Select(string.Concat)), (10, damaged), (1, repeated), (1, Gen.String)), text =>
        {
            try
            {
                PhysicalQuantity quantity = Q(text);
                Assert.True(Registry.TryParse(quantity.ToString(), out PhysicalQuantity again));
                Assert.Equal(quantity, again);
                Assert.Equal(quantity.Dimensions, quantity.ToBaseUnits().Dimensions);
                accepted++;
            }
            catch (UnitFormatException error)
            {
                Assert.InRange(error.Position, 0, text.Length);
            }
        }, count: 50_000);

        // A fuzzer that is always refused, or never, would prove little.
        Assert.InRange(accepted, 5_000, 45_000);
    }
}
