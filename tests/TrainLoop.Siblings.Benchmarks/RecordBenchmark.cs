using TrainLoop.ModelGraph;

namespace TrainLoop.Benchmarks;

/// <summary>Times recorded sweeps of two lengths, with a file per call and into one file.</summary>
internal static class RecordBenchmark
{
    private const int Rounds = 3;

    public static void Run()
    {
        DirectoryInfo scratch = Directory.CreateTempSubdirectory("trainloop-");
        try
        {
            Console.WriteLine($"A recorded sweep of three nodes, best of {Rounds} rounds");
            Compare(scratch, filePerCall: true, 100, "target about 10");
            Compare(scratch, filePerCall: false, 10, "each call copies the file");
        }
        finally
        {
            scratch.Delete(recursive: true);
        }
    }

    private static void Compare(DirectoryInfo scratch, bool filePerCall, int calls, string remark)
    {
        double[] seconds = Measure.Best(Rounds, () => Sweep(calls), () => Sweep(10 * calls));
        Console.WriteLine(
            $"  {(filePerCall ? "FilePerCall" : "one file"),-11} {calls} calls {seconds[0] * 1e3:F0} ms, {10 * calls} calls {seconds[1] * 1e3:F0} ms: " +
            $"ratio {seconds[1] / seconds[0]:F1} ({remark})");

        void Sweep(int length)
        {
            DirectoryInfo folder = scratch.CreateSubdirectory(Path.GetRandomFileName());
            var handler = new H5Handler(Path.Combine(folder.FullName, "sweep.h5")) { FilePerCall = filePerCall };
            new Model("sweep", Measure.Chain(3, (double value) => value + 1), handler).Loop("v0").Invoke(new double[length]);
            Measure.Expect(filePerCall ? length : 1, folder.GetFiles().Length);
        }
    }
}
