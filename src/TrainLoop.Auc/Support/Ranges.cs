namespace TrainLoop.Auc;

/// <summary>Checks of options, beyond those of <see cref="Require"/>. NaN fails all of them.</summary>
internal static class Ranges
{
    public static double Share(double value, string name) => value is > 0 and <= 1 ? value : throw Refuse(name, value, "a number above 0, up to 1");

    public static double ProperShare(double value, string name) => value is > 0 and < 1 ? value : throw Refuse(name, value, "a number above 0 and below 1");

    public static double ZeroToOne(double value, string name) => value is >= 0 and <= 1 ? value : throw Refuse(name, value, "a number from 0 to 1");

    public static int Count(int value, string name) => (int)Require.Positive(value, name);

    public static T Defined<T>(T value, string name)
        where T : struct, Enum =>
            Enum.IsDefined(value) ? value : throw new ArgumentOutOfRangeException(name, $"{name} is {value}. Use one of {Quoted(Enum.GetNames<T>())}.");

    private static ArgumentOutOfRangeException Refuse(string name, double value, string fits) => new(name, Invariant($"{name} is {value}. Use {fits}."));
}
