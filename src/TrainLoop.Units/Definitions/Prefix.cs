namespace TrainLoop.Units;

/// <summary>An SI prefix.</summary>
internal sealed record Prefix(string Symbol, string Name, int Exponent)
{
    public static Prefix None { get; } = new("", "", 0);

    public static Prefix Nano { get; } = new("n", "nano", -9);

    public static Prefix Micro { get; } = new("\u00B5", "micro", -6) { Ascii = "u", Aliases = ["\u03BC"] };

    public static Prefix Kilo { get; } = new("k", "kilo", 3);

    public static IReadOnlyList<Prefix> All { get; } =
    [
        new("y", "yocto", -24), new("z", "zepto", -21), new("a", "atto", -18), new("f", "femto", -15), new("p", "pico", -12),
        Nano, Micro, new("m", "milli", -3), new("c", "centi", -2), new("d", "deci", -1),
        new("da", "deca", 1) { Aliases = ["deka"] }, new("h", "hecto", 2), Kilo, new("M", "mega", 6), new("G", "giga", 9),
        new("T", "tera", 12), new("P", "peta", 15), new("E", "exa", 18), new("Z", "zetta", 21), new("Y", "yotta", 24),
    ];

    public string Ascii { get; private init; } = Symbol;

    public IEnumerable<string> Spellings => Aliases.Concat([Symbol, Ascii, Name]).Distinct();

    private string[] Aliases { get; init; } = [];
}
