using System.Globalization;
using System.Text.RegularExpressions;

namespace TrainLoop.Units;

/// <summary>Reads one unit or quantity by recursive descent.</summary>
/// <remarks>
/// <code>
/// quantity = [number] [unit] | number (times | "/") unit
/// unit     = (power | "1" "/" power) { (times | space | "/") power }
/// power    = (word | "(" unit ")") [("^" | "**") integer | superscripts]
/// </code>
/// </remarks>
internal sealed partial class UnitParser(string text, MrfmUnitRegistry registry)
{
    public const int MaxLength = 1000;
    public const int MaxDepth = 16;
    private const string Dimensionless = "dimensionless";

    private int _position;

    private bool AtEnd => _position == text.Length;

    private char Next => AtEnd ? '\0' : text[_position];

    /// <summary>Whether a unit may be called <paramref name="word"/>: it must not read as anything else.</summary>
    public static bool IsFreeWord(string word) =>
        word.Length > 0 && word.All(IsWordCharacter) && word != Dimensionless && !NumberPattern().IsMatch(word);

    public PhysicalUnit ReadUnit()
    {
        Begin();
        return text.AsSpan().Trim() is "1" ? registry.Dimensionless : ReadRest(afterNumber: false);
    }

    public PhysicalQuantity ReadQuantity()
    {
        Begin();
        double? number = ReadNumber();
        return new(number ?? 1, ReadRest(afterNumber: number is not null));
    }

    private static bool IsWordCharacter(char c) => char.IsLetter(c) || c is '_' or '°' or '%' or '\u2103' or '\u2109';

    [GeneratedRegex(@"\G[-+−]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?|(?<special>∞|(?i:nan|infinity|inf)(?![\p{L}_])))", RegexOptions.CultureInvariant)]
    private static partial Regex NumberPattern();

    // A fraction is matched too, so that it is refused as a whole and "m^2.5" is not read as m² times 5.
    [GeneratedRegex(@"\G(?:\s*(?:\^|\*\*)\s*(?:(?<power>[-+−]?[0-9]+(?:\.[0-9]+)?)|\(\s*(?<power>[-+−]?[0-9]+(?:[./][0-9]+)?)\s*\))?|(?<power>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")]
    private static partial Regex PowerPattern();

    [GeneratedRegex(@"\G1\s*(?=/)")]
    private static partial Regex LeadingOnePattern();

    private void Begin()
    {
        if (text.Length > MaxLength)
            throw Fail(MaxLength, $"it has {text.Length} characters, and the limit is {MaxLength}.");
        SkipSpace();
    }

    private double? ReadNumber()
    {
        Match match = NumberPattern().Match(text, _position);
        if (!match.Success)
            return null;

        _position += match.Length;
        string number = match.Value.Replace('−', '-');
        if (match.Groups["special"].Success)
            return number[^1] is 'n' or 'N' ? double.NaN : number[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity;
        double value = double.Parse(number, CultureInfo.InvariantCulture);
        return double.IsFinite(value) ? value : throw Fail(match.Index, $"'{match.Value}' is too large for a double.");
    }

    private PhysicalUnit ReadRest(bool afterNumber)
    {
        SkipSpace();
        if (AtEnd)
            return registry.Dimensionless;

        int start = _position;
        try
        {
            List<UnitFactor> factors = ReadProduct(depth: 0, afterNumber);
            return AtEnd ? new PhysicalUnit(factors, registry) : throw Unexpected("an operator or the end");
        }
        catch (Exception error) when (error is OverflowException or OffsetUnitException)
        {
            throw Fail(start, char.ToLowerInvariant(error.Message[0]) + error.Message[1..], error);
        }
    }

    private List<UnitFactor> ReadProduct(int depth, bool afterNumber = false)
    {
        SkipSpace();
        Match one = LeadingOnePattern().Match(text, _position);
        _position += one.Length;
        bool startsWithOperator = one.Success || (afterNumber && Next is '/' or '*' or '·' or '⋅' or '×');
        List<UnitFactor> factors = startsWithOperator ? [] : ReadPower(depth);
        while (ReadOperator() is { } sign)
            factors.AddRange(ReadPower(depth).Select(factor => factor.Pow(sign)));
        return factors;
    }

    /// <summary>1 for a product, -1 for a quotient, or null where the product ends.</summary>
    private int? ReadOperator()
    {
        bool spaced = SkipSpace();
        if (Next is '/' or '*' or '·' or '⋅' or '×' or '.')
            return text[_position++] == '/' ? -1 : 1;
        return spaced && (Next == '(' || IsWordCharacter(Next)) ? 1 : null;
    }

    private List<UnitFactor> ReadPower(int depth)
    {
        SkipSpace();
        List<UnitFactor> factors = Next == '(' ? ReadGroup(depth + 1) : ReadWord();
        Match match = PowerPattern().Match(text, _position);
        if (!match.Success)
            return factors;

        _position += match.Length;
        Group written = match.Groups["power"];
        if (!written.Success)
            throw Unexpected("a whole exponent");
        string plain = string.Concat(written.Value.Select(PlainCharacter));
        if (!int.TryParse(plain, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out int power) || power is < -UnitFactor.MaxPower or > UnitFactor.MaxPower)
            throw Fail(written.Index, $"the exponent '{written.Value}' must be a whole number between -{UnitFactor.MaxPower} and {UnitFactor.MaxPower}.");
        return factors.ConvertAll(factor => factor.Pow(power));
    }

    private static char PlainCharacter(char c) => c switch
    {
        '⁻' or '−' => '-',
        '⁺' => '+',
        _ => UnitFormatter.SuperscriptDigits.IndexOf(c, StringComparison.Ordinal) is >= 0 and var digit ? (char)('0' + digit) : c,
    };

    private List<UnitFactor> ReadGroup(int depth)
    {
        if (depth > MaxDepth)
            throw Fail(_position, $"parentheses nest deeper than the limit of {MaxDepth}.");
        _position++;
        List<UnitFactor> factors = ReadProduct(depth);
        if (Next != ')')
            throw Unexpected("an operator or ')'");
        _position++;
        return factors;
    }

    private List<UnitFactor> ReadWord()
    {
        int start = _position;
        while (IsWordCharacter(Next))
            _position++;
        string word = text[start.._position];
        if (word.Length == 0)
            throw Unexpected("a unit");
        if (word == Dimensionless)
            return [];
        if (registry.Symbols.Find(word) is { } factor)
            return [factor];

        if (word == "sqrt")
            throw Fail(start, "powers are whole numbers, so there is no 'sqrt'. Square the quantity, as in aN^2/Hz.");

        string others = string.Join(" or ", registry.Symbols.OtherCasesOf(word).Select(other => $"'{other}'"));
        throw Fail(start, $"'{word}' is not a known unit. " + (others.Length > 0
            ? $"Case matters: did you mean {others}?"
            : $"Separate the factors of a product with '*', or define it with {nameof(MrfmUnitRegistry.WithUnit)}."));
    }

    private bool SkipSpace()
    {
        int start = _position;
        while (char.IsWhiteSpace(Next))
            _position++;
        return _position > start;
    }

    private UnitFormatException Unexpected(string expected)
    {
        string hint = Next switch
        {
            ',' => " Write numbers with a decimal point and without separators.",
            '-' or (>= '0' and <= '9') => " Only one number may stand before the unit, and a power needs '^', as in m^-2.",
            _ => "",
        };
        return Fail(_position, $"expected {expected}, but found {(AtEnd ? "the end" : Quote(text[_position..]))}.{hint}");
    }

    private UnitFormatException Fail(int position, string reason, Exception? cause = null) =>
        new($"Cannot read {Quote(text)}: {reason}", text, position, cause);

    private static string Quote(string part) => part.Length <= 60 ? $"'{part}'" : $"'{part[..60]}...'";
}
