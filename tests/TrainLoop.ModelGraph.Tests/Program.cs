using System.Diagnostics;
using System.Globalization;
using TrainLoop.Samples;
using Xunit.Runner.InProc.SystemConsole;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>Runs the tests, or plays the other process that a test needs.</summary>
internal static class Program
{
    public static int Main(string[] args) => args switch
    {
        ["record", var path, var calls, var length] => Record(path, int.Parse(calls, CultureInfo.InvariantCulture), int.Parse(length, CultureInfo.InvariantCulture)),
        ["mrfm", .. var rest] => MrfmSample.Run(rest),
        _ => ConsoleRunner.Run(args).GetAwaiter().GetResult(),
    };

    public static ProcessStartInfo Child(params string[] arguments) =>
        new(Outside.Program("dotnet", "dotnet-sdk-10.0"), [typeof(Program).Assembly.Location, .. arguments]) { RedirectStandardOutput = true };

    /// <summary>Records calls whose array holds the call's number, and prints each number once it is written.</summary>
    private static int Record(string path, int calls, int length)
    {
        Model model = Alone(new Node("fill", (int call) => Enumerable.Repeat(call, length).ToArray(), output: "values"), new H5Handler(path));
        for (int call = 0; call < calls; call++)
        {
            model.Invoke(call);
            Console.WriteLine(call);
        }

        return 0;
    }
}
