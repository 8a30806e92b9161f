using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.Tests;

public sealed class TextSampleTests
{
    [Fact]
    public void The_text_sample_comes_close_to_the_entropy_of_its_grammar_and_keeps_to_it()
    {
        ProcessStartInfo start = Programs.Start("samples/TrainLoop.Samples", ["text"]);
        (start.Environment["LC_ALL"], start.Environment["OMP_NUM_THREADS"]) = ("de_DE.UTF-8", "1");

        (int exitCode, string output, string error) = Outside.Run(start);

        Assert.True(exitCode == 0, error);
        double[] figures = [.. output.TrimEnd().Split('\n')[^3..].Select(line => double.Parse(line.Split(": ")[^1], CultureInfo.InvariantCulture))];
        // 1,920 equally likely sentences take 10.91 bits each, and their mean length is 36.6 characters.
        Assert.Equal(10.91 / 36.6, figures[1], 0.01);
        // Counting padding, which is easy to predict, would beat the grammar; getting the verb's ending wrong costs 9%.
        Assert.InRange(figures[0] / figures[1], 0.99, 1.05);
        Assert.InRange(figures[2], 0.9, 1);
    }
}
