using System.Diagnostics;

namespace TrainLoop.Tests.Shared;

/// <summary>Programs and data that a test needs but the .NET SDK does not bring.</summary>
internal static class Outside
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    /// <summary>Skips the test where <paramref name="what"/> is missing; in CI, which installs it, fails instead.</summary>
    public static void Require(bool present, string what)
    {
        if (present)
            return;
        if (Environment.GetEnvironmentVariable("CI") == "true")
            Assert.Fail($"{what} is missing, although .ci/run should have installed it.");
        Assert.Skip($"Needs {what}.");
    }

    /// <summary>The full path of a program on the search path.</summary>
    public static string Program(string name, string debianPackage)
    {
        string? path = OnSearchPath(name).FirstOrDefault();
        Require(path is not null, $"the program {name} (Debian: {debianPackage})");
        return path!;
    }

    /// <summary>A Python that can import <paramref name="module"/>; the system's own is tried first.</summary>
    public static string Python(string module, string debianPackage)
    {
        string? path = OnSearchPath("python3").Prepend("/usr/bin/python3").Where(File.Exists)
            .FirstOrDefault(python => Run(python, "-c", $"import {module}").ExitCode == 0);
        Require(path is not null, $"Python with {module} (Debian: {debianPackage})");
        return path!;
    }

    public static (int ExitCode, string Output, string Error) Run(string program, params string[] arguments) =>
        Run(new ProcessStartInfo(program, arguments));

    public static (int ExitCode, string Output, string Error) Run(ProcessStartInfo start)
    {
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        using var process = Process.Start(start)!;
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(Patience))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{start.FileName} did not end within {Patience}.");
        }

        return (process.ExitCode, output.Result, error.Result);
    }

    private static IEnumerable<string> OnSearchPath(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
        .Select(folder => Path.Combine(folder, OperatingSystem.IsWindows() ? name + ".exe" : name))
        .Where(File.Exists);
}
