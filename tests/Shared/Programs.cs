using System.Diagnostics;

namespace TrainLoop.Tests.Shared;

internal static class Programs
{
    /// <summary>How to start another project of the solution, in the configuration that the tests were built in.</summary>
    public static ProcessStartInfo Start(string project, params string[] arguments)
    {
        string build = Path.GetRelativePath(Repository.PathOf($"tests/{typeof(Programs).Assembly.GetName().Name}"), AppContext.BaseDirectory);
        return new ProcessStartInfo("dotnet", [Path.Combine(Repository.PathOf(project), build, $"{Path.GetFileName(project)}.dll"), .. arguments]);
    }
}
