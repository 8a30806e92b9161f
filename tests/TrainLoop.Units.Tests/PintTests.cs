using System.Text.Json;

namespace TrainLoop.Units.Tests;

/// <summary>Compares conversions with pint, which reads the same text.</summary>
public sealed class PintTests
{
    private const string Script = """
        import json, sys, pint
        units = pint.UnitRegistry()
        def convert(value, source, target):
            try:
                return float(units.Quantity(value, source).to(target).magnitude)
            except pint.DimensionalityError:
                return None
        with open(sys.argv[1], encoding="utf-8") as file:
            print(json.dumps([convert(row["Value"], row["From"], row["To"]) for row in json.load(file)]))
        """;

    private static readonly string[][] Families =
    [
        ["m", "nm", "µm", "angstrom", "Å"], ["kg", "ug", "N*s^2/m"], ["s", "min", "h", "1/kHz"], ["A", "uA", "C/s", "W/V"],
        ["K", "mK", "degC", "degF"], ["K/s", "delta_degC/min", "delta_degF/h"], ["Hz", "MHz", "rad/s", "1/min", "deg/s"],
        ["T", "mT", "Wb/m^2", "ug/(s^2*uA)", "V*s/m²"], ["N", "aN", "dyn", "ug·nm/s²", "eV/angstrom", "Pa*cm**2"],
        ["J", "eV", "meV", "erg", "aN nm", "W*h", "C*V", "L*kPa"], ["W", "erg/s", "aN*nm/s", "A^2*ohm"], ["N/m", "aN/nm", "dyn/cm"],
        ["T/m", "mT/nm"], ["T/m^2", "mT/nm²"], ["J/T", "A*m^2", "aN*nm/mT", "eV/T"], ["1/(s*T)", "rad/(s*mT)", "MHz/T", "C/kg"],
        ["m^3", "L", "nm³", "cm**3"], ["1/m^3", "1/nm^3", "cm⁻³"], ["J*s", "eV*fs", "aN*nm*s"], ["J/K", "aN*nm/K", "ueV/mK"],
        ["N^2", "aN²"], ["N^2/Hz", "aN^2*s"], ["V", "aN*nm/(s*uA)"], ["F", "C/V", "s/ohm"], ["H", "Wb/A"], ["S", "1/kohm"],
        ["mol/L", "mmol/m^3"], ["J/mol*K", "J/mol K", "eV*mK/mol"], ["cd/m^2", "mcd/cm^2"], ["rad", "deg", "nm/m"],
    ];

    [Fact]
    public void Pint_agrees_on_every_prefix_of_every_unit()
    {
        Conversion[] table =
        [
            .. from unit in Prefixable
               from prefix in Prefixes
               from text in new[] { prefix.Symbol + unit.Symbol, prefix.Name + unit.Name }
               select new Conversion(2.5, text, unit.Name),
        ];
        Assert.Empty(Disagreements(table));
    }

    [Fact]
    public void Pint_agrees_on_which_compound_units_convert_and_on_the_result()
    {
        string[] units = [.. Families.SelectMany(family => family)];
        Conversion[] table = [.. from source in units from target in units select new Conversion(-27.2507, source, target)];
        Assert.Empty(Disagreements(table));
    }

    [Fact]
    public void Pint_agrees_on_the_units_of_a_vacuum_laboratory()
    {
        Assert.Empty(Disagreements([new(3, "mbar", "Pa"), new(3, "millitorr", "Pa"), new(3, "atm", "bar"), new(3, "micron", "nm")]));
        Assert.Equal((760, 0.0005), (Q("1 atm").To("Torr").Magnitude, Q("5 ppm").To("%").Magnitude));
    }

    [Fact]
    public void Pint_differs_on_the_gauss_which_it_will_not_convert_to_tesla()
    {
        Assert.Null(AskPint([new(1, "G", "mT")])[0]);
        Assert.Equal(0.1, Q("1 G").To("mT").Magnitude);
    }

    private static IEnumerable<string> Disagreements(Conversion[] table)
    {
        double?[] answers = AskPint(table);
        Assert.Equal(table.Length, answers.Length);
        TestContext.Current.TestOutputHelper?.WriteLine($"{table.Length} pairs, of which pint converts {answers.Count(answer => answer is not null)}");
        return from row in table.Zip(answers)
               let ours = Registry.Quantity(row.First.Value, row.First.From).TryTo(U(row.First.To), out PhysicalQuantity result) ? result.Magnitude : (double?)null
               where !(ours == row.Second || Math.Abs((ours / row.Second) - 1 ?? 1) <= 1e-12)
               select $"{row.First}: pint {row.Second}, ours {ours}";
    }

    private static double?[] AskPint(Conversion[] table)
    {
        string python = Outside.Python("pint", "python3-pint");
        using var folder = new TempFolder();
        File.WriteAllText(folder.PathOf("table.json"), JsonSerializer.Serialize(table));
        (int exitCode, string output, string error) = Outside.Run(python, "-c", Script, folder.PathOf("table.json"));
        Assert.True(exitCode == 0, error);
        return JsonSerializer.Deserialize<double?[]>(output)!;
    }

    private sealed record Conversion(double Value, string From, string To);
}
