using System.Globalization;

namespace TrainLoop.Units;

/// <summary>
/// The factor Numerator / Denominator × 10^Exponent. Keeping the power of ten apart lets prefixes cancel without rounding.
/// </summary>
internal readonly record struct Scale(double Numerator, double Denominator, int Exponent)
{
    private const int LargestPower = 300;

    // Parsed, because Math.Pow is not correctly rounded on every platform.
    private static readonly double[] PowersOfTen =
        [.. Enumerable.Range(0, LargestPower + 1).Select(power => double.Parse($"1e{power}", CultureInfo.InvariantCulture))];

    public static Scale One => PowerOfTen(0);

    public static Scale PowerOfTen(int exponent) => new(1, 1, exponent);

    /// <summary>Takes a positive number as it is written: 2.54 is 254 × 10⁻², not the nearest binary fraction.</summary>
    public static Scale Of(double value)
    {
        string[] parts = value.ToString("R", CultureInfo.InvariantCulture).Split('E');
        int point = parts[0].IndexOf('.', StringComparison.Ordinal);
        string digits = parts[0].Replace(".", "", StringComparison.Ordinal);
        string significant = digits.TrimEnd('0');
        int exponent = (parts.Length > 1 ? int.Parse(parts[1], CultureInfo.InvariantCulture) : 0)
            + (point < 0 ? digits.Length : point) - significant.Length;
        return new(double.Parse(significant, CultureInfo.InvariantCulture), 1, exponent);
    }

    public static Scale operator *(Scale left, Scale right) =>
        Bounded(left.Numerator * right.Numerator, left.Denominator * right.Denominator, left.Exponent + right.Exponent);

    public static Scale operator /(Scale left, Scale right) =>
        Bounded(left.Numerator * right.Denominator, left.Denominator * right.Numerator, left.Exponent - right.Exponent);

    public Scale Pow(int power)
    {
        Scale result = One;
        for (int i = 0; i < Math.Abs(power); i++)
            result = power > 0 ? result * this : result / this;
        return result;
    }

    public double Apply(double value)
    {
        if (Numerator != Denominator)
        {
            double product = value * Numerator;
            if (double.IsInfinity(product))
                return Shift(value, Exponent) / Denominator * Numerator;
            value = product / Denominator;
        }

        return Shift(value, Exponent);
    }

    private static double Shift(double value, int exponent)
    {
        for (; exponent > LargestPower; exponent -= LargestPower)
            value *= PowersOfTen[LargestPower];
        for (; exponent < -LargestPower; exponent += LargestPower)
            value /= PowersOfTen[LargestPower];

        // 1000 is a double and 0.001 is not, so dividing rounds once where multiplying would round twice.
        return exponent >= 0 ? value * PowersOfTen[exponent] : value / PowersOfTen[-exponent];
    }

    // Without this, high powers of a unit such as the electronvolt would overflow.
    private static Scale Bounded(double numerator, double denominator, int exponent)
    {
        for (; numerator > 1e22; exponent += 22)
            numerator /= 1e22;
        for (; denominator > 1e22; exponent -= 22)
            denominator /= 1e22;
        return new(numerator, denominator, exponent);
    }
}
