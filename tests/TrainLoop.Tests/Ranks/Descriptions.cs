using System.Globalization;

namespace TrainLoop.Tests;

internal static class Descriptions
{
    /// <summary>Two texts from <see cref="SharedRun"/> have the same names, and numbers within 1e-5.</summary>
    public static void Agree(string expected, string actual)
    {
        (string[][] wanted, string[][] got) = (Lines(expected), Lines(actual));
        Assert.Equal(wanted.Select(line => (line[0], line.Length)), got.Select(line => (line[0], line.Length)));
        Assert.All(wanted.Zip(got), pair => Close(Values(pair.First), Values(pair.Second), 1e-5));
    }

    private static string[][] Lines(string text) => Array.ConvertAll(text.Split('\n'), line => line.Split(' '));

    private static IEnumerable<double> Values(string[] line) => line.Skip(1).Select(word => double.Parse(word, CultureInfo.InvariantCulture));
}
