namespace TrainLoop.Optimizers;

/// <summary>Functions of the fraction that is done, from 0 to 1, for <see cref="Schedule.Along"/>, momentum and weight decay.</summary>
public static class Anneal
{
    private const double Rounding = 1e-6;

    /// <summary>One value throughout.</summary>
    public static Func<double, double> Constant(double value) => Linear(value, value);

    /// <summary>A straight line.</summary>
    public static Func<double, double> Linear(double start, double end) => Between(start, end, done => done);

    /// <summary>Half a cosine.</summary>
    public static Func<double, double> Cosine(double start, double end) => Between(start, end, done => (1 - Math.Cos(Math.PI * done)) / 2);

    /// <summary>A straight line in the fraction raised to a power.</summary>
    public static Func<double, double> Polynomial(double start, double end, double power)
    {
        Require.AboveZero(power);
        return Between(start, end, done => Math.Pow(done, power));
    }

    /// <summary>A straight line in the value's logarithm. Both ends must be above 0.</summary>
    public static Func<double, double> Exponential(double start, double end)
    {
        double ratio = Require.AboveZero(end) / Require.AboveZero(start);
        return done => start * Math.Pow(ratio, done);
    }

    /// <summary>Pieces one after another, each of which is gone through within its share. The shares add up to 1.</summary>
    public static Func<double, double> Join(params IEnumerable<(double Share, Func<double, double> Piece)> pieces)
    {
        (double Share, Func<double, double> Piece)[] all = [.. pieces];
        double total = all.Sum(piece => Require.AboveZero(piece.Share, "A share"));
        if (Math.Abs(total - 1) > Rounding)
            throw new ArgumentException(Invariant($"The pieces' shares add up to {total}. Make them add up to 1."), nameof(pieces));
        return done =>
        {
            int index = 0;
            // 0.1 + 0.2 is a little more than 0.3, where the third piece must nevertheless begin.
            for (; index < all.Length - 1 && done >= all[index].Share - 1e-12; index++)
                done -= all[index].Share;
            return all[index].Piece(Math.Clamp(done / all[index].Share, 0, 1));
        };
    }

    private static Func<double, double> Between(double start, double end, Func<double, double> share)
    {
        Require.Finite(start);
        Require.Finite(end);
        return done => start + ((end - start) * share(done));
    }
}
