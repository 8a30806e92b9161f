using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.Tests;

/// <summary>Real processes are killed and interrupted. Set TRAINLOOP_KILLS for a longer trial.</summary>
public sealed class ProcessTests(ITestOutputHelper output) : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_run_that_is_killed_again_and_again_ends_as_an_uninterrupted_one()
    {
        int wanted = int.Parse(Environment.GetEnvironmentVariable("TRAINLOOP_KILLS") ?? "20", CultureInfo.InvariantCulture), kills = 0, inSaves = 0, runs = 0;
        string expected = Result("straight");
        var random = new Random(1);
        for (; kills < wanted; runs++)
        {
            string name = $"run{runs}";
            // The last kill of a run may come as late as its test, or its last write.
            for (bool isOver = false; !isOver && kills < wanted;)
            {
                using Process child = Start(name);
                int batches = random.Next(1, 14);
                while (batches-- > 0 && !isOver)
                    isOver = child.StandardOutput.ReadLine() is null or "batch 47" or ['C', ..];
                var delay = TimeSpan.FromMilliseconds(random.NextDouble() * 8);
                for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start) < delay;)
                    Thread.Yield();
                child.Kill();
                child.WaitForExit();
                Assert.Equal("", child.StandardError.ReadToEnd());
                kills += child.ExitCode == 0 ? 0 : 1;
                inSaves += Directory.EnumerateFiles(_folder.PathOf(name), "*.trainloop-tmp", SearchOption.AllDirectories).Any() ? 1 : 0;
            }

            Assert.Equal(expected, Result(name));
            Assert.Equal(FilesOf("straight"), FilesOf(name));
            Directory.Delete(_folder.PathOf(name), recursive: true);
        }

        output.WriteLine($"{kills} kills in {runs} runs; after {inSaves} of them a half-written file was there.");
    }

    [Theory]
    [InlineData("INT", "read a missing value", 130, "Cancelled at step 3\n")]
    [InlineData("TERM", "read a missing value", 143, "Cancelled at step 3\n")]
    [InlineData("TERM", "run again", 143, "Cancelled at step 3\nthen Cancelled\n")]
    public void A_signal_finishes_the_step_saves_and_sets_the_exit_code(string signal, string afterwards, int exitCode, string expected)
    {
        using Process child = InterruptedInStep3(signal);
        child.StandardInput.WriteLine($"\n{afterwards}");
        string said = child.StandardOutput.ReadToEnd();
        child.WaitForExit();

        Assert.Equal(exitCode, child.ExitCode);
        Assert.EndsWith(expected, said, StringComparison.Ordinal);
        Assert.EndsWith("checkpoint-000000003.safetensors", new CheckpointOptions(_folder.PathOf("run")).FindLatest(), StringComparison.Ordinal);
        Assert.Equal(Result("straight"), Result("run"));
    }

    [Fact]
    public void A_second_Ctrl_C_ends_the_process_at_once()
    {
        using Process child = InterruptedInStep3("INT");
        Send("INT", child);
        Assert.DoesNotContain("Cancelled", child.StandardOutput.ReadToEnd(), StringComparison.Ordinal);
        child.WaitForExit();
        Assert.Equal(130, child.ExitCode);
    }

    [Fact]
    public void A_folder_in_use_by_another_process_is_refused()
    {
        using Process child = InterruptedInStep3("TERM");
        using var second = new BusyRun(_folder.PathOf("run"));
        Refused(() => second.Loop.Run(), "Another run");
        child.Kill();
        child.WaitForExit();
    }

    private static void Send(string signal, Process child) => Assert.Equal(0, Outside.Run("sh", "-c", $"kill -{signal} {child.Id}").ExitCode);

    private Process InterruptedInStep3(string signal)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux, to send signals.");
        ProcessStartInfo start = Child("run", "wait");
        // A job that a shell put in the background inherits an ignored Ctrl-C, which .NET respects.
        start.ArgumentList.Insert(0, start.FileName);
        start.ArgumentList.Insert(0, "--default-signal=INT");
        start.FileName = "env";
        Process child = Process.Start(start)!;
        while (child.StandardOutput.ReadLine() is not (null or "batch 4"))
        {
        }

        Send(signal, child);
        Assert.Contains("Interrupted", child.StandardError.ReadLine(), StringComparison.Ordinal);
        return child;
    }

    private ProcessStartInfo Child(string name, params string[] arguments)
    {
        ProcessStartInfo start = Programs.Start("tests/TrainLoop.TestChild", [_folder.PathOf(name), .. arguments]);
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        // Otherwise each kill leaves the runtime's diagnostic socket in the temporary folder.
        start.Environment["DOTNET_EnableDiagnostics"] = "0";
        return start;
    }

    private Process Start(string name) => Process.Start(Child(name))!;

    private string Result(string name)
    {
        (int exitCode, string said, string error) = Outside.Run(Child(name));
        Assert.Equal((0, ""), (exitCode, error));
        return said[said.IndexOf("Completed", StringComparison.Ordinal)..];
    }

    private string[] FilesOf(string name) => [.. _folder.Files().Where(file => file.StartsWith($"{name}/", StringComparison.Ordinal)).Select(file => file[name.Length..])];
}
