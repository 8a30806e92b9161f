using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking.Tests;

public sealed class HostedSampleTests
{
    [Fact]
    public void It_stops_cleanly_with_its_host_and_carries_on_at_the_next_start()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux, to send signals.");
        using var folder = new TempFolder();
        using Process first = Process.Start(Sample(folder, epochs: 5000))!;
        while (first.StandardOutput.ReadLine()?.Contains("Epoch 2,", StringComparison.Ordinal) == false)
        {
        }

        Outside.Run("sh", "-c", $"kill -TERM {first.Id}");
        string rest = first.StandardOutput.ReadToEnd();
        first.WaitForExit();
        Assert.Equal(0, first.ExitCode);
        Assert.Contains("The run is Cancelled", rest, StringComparison.Ordinal);
        int step = int.Parse(Regex.Match(rest, @"Cancelled at step (\d+)").Groups[1].Value, CultureInfo.InvariantCulture);

        // 1,438 training digits make 23 batches of up to 64.
        int epochs = (step / 23) + 2;
        (int exitCode, string output, string error) = Outside.Run(Sample(folder, epochs));
        Assert.Equal((0, ""), (exitCode, error));
        Assert.Matches($@"Training from step {step} (.|\n)*val/accuracy(.|\n)*Completed at step {23 * epochs}\b", output);
    }

    private static ProcessStartInfo Sample(TempFolder folder, int epochs)
    {
        ProcessStartInfo start = Programs.Start("samples/TrainLoop.Samples", "hosted", "--epochs", $"{epochs}");
        (start.WorkingDirectory, start.RedirectStandardOutput, start.Environment["OMP_NUM_THREADS"]) = (folder.Root, true, "1");
        return start;
    }
}
