using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.Benchmarks;

/// <summary>What one contender's process reports.</summary>
/// <param name="PeakBytes">Its peak memory.</param>
/// <param name="Remark">A figure that only some contenders have: an accuracy, or a share of the time.</param>
/// <param name="Turns">The seconds per step in each turn.</param>
internal sealed record Sample(double PeakBytes, double Remark, double[] Turns)
{
    public double Seconds => Turns.Average();

    public IEnumerable<double> Over(Sample other) => Turns.Zip(other.Turns, (own, theirs) => own / theirs);
}

/// <summary>Lets processes take short turns, so that they meet the same load. Each has a <see cref="StepClock"/>.</summary>
internal static class Turns
{
    public static ProcessStartInfo Of(string contender, Workload workload, params string[] launcher)
    {
        string[] assembly = Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet" ? [typeof(Turns).Assembly.Location] : [];
        string[] command = [.. launcher, Environment.ProcessPath!, .. assembly, "measure", contender, workload.Name];
        var start = new ProcessStartInfo(command[0], command[1..]);
        // The floor gets the allocator settings that TrainLoop makes for itself.
        if (contender == Contenders.Floor)
            (start.Environment["MALLOC_MMAP_THRESHOLD_"], start.Environment["MALLOC_TRIM_THRESHOLD_"]) = ($"{32 << 20}", $"{512 << 20}");
        return start;
    }

    public static Sample[] Take(Workload workload, params string[] contenders) => Take([.. contenders.Select(contender => Of(contender, workload))]);

    public static Sample[] Take(params ProcessStartInfo[] starts)
    {
        Process[] processes = [.. starts.Select(Start)];
        Task<string>[] errors = [.. processes.Select(process => process.StandardError.ReadToEndAsync())];
        string?[] said = [.. processes.Select(process => process.StandardOutput.ReadLine())];
        while (said.Contains(StepClock.Ready))
        {
            foreach (int index in Enumerable.Range(0, processes.Length).Where(index => said[index] == StepClock.Ready))
            {
                processes[index].StandardInput.WriteLine();
                said[index] = processes[index].StandardOutput.ReadLine();
            }
        }

        return [.. processes.Select((process, index) => Finish(process, said[index], errors[index]))];
    }

    private static Process Start(ProcessStartInfo start)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        // Open MPI gives its ranks a terminal, to which .NET would write control codes.
        start.Environment["TERM"] = "dumb";
        return Process.Start(start)!;
    }

    private static Sample Finish(Process process, string? result, Task<string> error)
    {
        using (process)
        {
            process.StandardInput.Close();
            process.WaitForExit();
            return process.ExitCode == 0 && result?.Split(' ').Select(text => double.Parse(text, CultureInfo.InvariantCulture)).ToArray() is [var bytes, var remark, .. var turns]
                ? new Sample(bytes, remark, turns)
                : throw new InvalidDataException(error.Result.Trim());
        }
    }
}
