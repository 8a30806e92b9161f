using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace TrainLoop.Tests;

public sealed partial class SampleTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Without_an_argument_it_learns_the_digits_and_leaves_no_file()
    {
        Assert.InRange(LastFigure(), 0.95, 1);
        Assert.Empty(Directory.GetFileSystemEntries(_folder.Root));
    }

    // Skia looks into the folder of fonts itself, so the sample gets mounts of its own in which that folder is empty.
    [Fact]
    public void Without_a_display_or_fonts_the_plots_and_the_report_keep_their_words()
    {
        const string HideFonts = "{ [ ! -d /usr/share/fonts ] || mount -t tmpfs none /usr/share/fonts; }";
        string unshare = Outside.Program("unshare", "util-linux");
        string[] apart = [Environment.IsPrivilegedProcess ? "--mount" : "-rm", "sh", "-c"];
        Outside.Require(Outside.Run(unshare, [.. apart, HideFonts]).ExitCode == 0, "the right to make a mount namespace");
        ProcessStartInfo sample = Programs.Start("samples/TrainLoop.Samples", "digits", "out");
        var start = new ProcessStartInfo(unshare, [.. apart, $"{HideFonts} && exec \"$@\"", "sh", sample.FileName, .. sample.ArgumentList]);
        (start.Environment["DISPLAY"], start.Environment["WAYLAND_DISPLAY"]) = ("", "");

        (int exitCode, _, string error) = Run(start);

        Assert.True(exitCode == 0, error);
        Assert.Matches(@"^(epoch \d+/10  [\d:]+  train/loss .*val/accuracy 0\.\d{4}\n){10}completed .*\n$", Regex.Replace(error, ".* gone .*\n", ""));
        Assert.Matches("<path(.|\n)*>epoch</text>(.|\n)*val/accuracy</text>", File.ReadAllText(_folder.PathOf("out/plots/history/accuracy.svg")));
        Assert.Contains("confusion matrix", File.ReadAllText(_folder.PathOf("out/report.html")), StringComparison.Ordinal);
    }

    // A calibrated normal distribution has 68.3% within one sigma; 1,000 samples estimate that to 1.5%.
    [Fact]
    public void The_custom_sample_learns_the_spread_of_its_noise() => Assert.InRange(LastFigure("custom"), 0.63, 0.73);

    [Fact]
    public void The_perceptron_reaches_the_figure_of_Fashion_MNISTs_authors()
    {
        Outside.Require(Directory.Exists("/usr/share/datasets/fashion-mnist"), "Fashion-MNIST (Debian: dataset-fashion-mnist)");
        Assert.InRange(LastFigure("fashion"), 0.8833, 1);
        Assert.Matches("worst samples(.|\n)*is <b>[a-z]", File.ReadAllText(_folder.PathOf("runs/fashion-mlp/report.html")));
        Assert.Single(Directory.GetFiles(_folder.PathOf("runs/fashion-mlp"), "*tfevents*"));
    }

    [Fact]
    public void Missing_or_damaged_data_says_how_to_get_it()
    {
        Assert.Matches("no such file(.|\n)*apt-get install dataset-fashion-mnist", Failure("fashion", "cnn", _folder.Root));
        File.WriteAllText(_folder.PathOf("train-images-idx3-ubyte.gz"), "<html>not found</html>");
        Assert.Matches("train-images-idx3-ubyte.gz(.|\n)*apt-get", Failure("fashion", _folder.Root));
    }

    [Fact]
    public void An_unknown_sample_lists_the_known_ones() => Assert.Matches("'fasion'(.|\n)*fashion", Failure("fasion"));

    [Fact]
    public void The_mrfm_sample_writes_its_record()
    {
        Assert.Equal(0, Run("mrfm").ExitCode);
        Assert.NotEmpty(Directory.GetFiles(_folder.Root, "*.h5", SearchOption.AllDirectories));
    }

    private (int ExitCode, string Output, string Error) Run(params string[] arguments) => Run(Programs.Start("samples/TrainLoop.Samples", arguments));

    private (int ExitCode, string Output, string Error) Run(ProcessStartInfo start)
    {
        (start.WorkingDirectory, start.Environment["LC_ALL"]) = (_folder.Root, "de_DE.UTF-8");
        // OpenMP's threads spin while they wait for each other, which takes minutes when other tests have the cores.
        start.Environment["OMP_NUM_THREADS"] = "1";
        return Outside.Run(start);
    }

    private string Failure(params string[] arguments)
    {
        (int exitCode, _, string error) = Run(arguments);
        Assert.InRange(exitCode, 1, 2);
        return error;
    }

    private double LastFigure(params string[] arguments)
    {
        (int exitCode, string output, string error) = Run(arguments);
        Assert.True(exitCode == 0, error);
        return double.Parse(Figure().Matches(output)[^1].Groups[1].Value, CultureInfo.InvariantCulture);
    }

    [GeneratedRegex(@": (\d\.\d+)")]
    private static partial Regex Figure();
}
