using System.Globalization;
using System.IO.Compression;

namespace TrainLoop.Trainer;

/// <summary>Reads the Open Graph Benchmark's files for molecules: gzipped numbers with commas and no header.</summary>
internal static class OgbFiles
{
    private const int MostItems = 10_000_000;

    public static readonly string[] Parts = ["num-node-list", "num-edge-list", "node-feat", "edge", "edge-feat"];

    public static string Raw(string folder, string part) => Path.Combine(folder, "raw", $"{part}.csv.gz");

    public static IEnumerable<RawGraph> Graphs(string folder)
    {
        using Lines nodeCounts = new(Raw(folder, Parts[0])), edgeCounts = new(Raw(folder, Parts[1])), nodes = new(Raw(folder, Parts[2])),
            edges = new(Raw(folder, Parts[3])), edgeFeatures = new(Raw(folder, Parts[4]));
        for (int graph = 1; nodeCounts.Next() is [var nodeCount, ..]; graph++)
        {
            int edgeCount = edgeCounts.Take(1)[0][0];
            yield return new RawGraph(Invariant($"{folder}, graph {graph}"), nodes.Take((int)nodeCount), edges.Take(edgeCount), edgeFeatures.Take(edgeCount), isDirected: false);
        }
    }

    /// <summary>One column of a file; NaN where it is blank.</summary>
    public static List<double> Column(string path, int column)
    {
        using var lines = new Lines(path);
        List<double> values = [];
        while (lines.Next() is { } row)
            values.Add(column < row.Length ? row[column] : throw lines.Mistake(Invariant($"it has no column {column}, counting from 0")));
        return values;
    }

    private sealed class Lines(string path) : IDisposable
    {
        private readonly StreamReader _reader = new(new GZipStream(
            File.Exists(path) ? File.OpenRead(path) : throw new TrainerException($"There is no file {path}. A folder of graphs needs the layout of the Open Graph Benchmark."),
            CompressionMode.Decompress));

        private int _line;

        public double[]? Next()
        {
            try
            {
                _line++;
                return _reader.ReadLine() is not { } text ? null : Array.ConvertAll(text.Split(','), cell => cell is "" or "\"\"" ? double.NaN
                    : double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : throw Mistake($"{Shown(cell)} is not a number"));
            }
            catch (InvalidDataException)
            {
                throw Mistake("it is not intact gzip");
            }
        }

        public int[][] Take(int count) => count is < 0 or > MostItems ? throw Mistake(Invariant($"a graph cannot have {count} of these")) : [.. Enumerable.Range(0, count).Select(_ =>
            Array.ConvertAll(Next() ?? throw Mistake("the file ends too early"), value => value == (int)value ? (int)value : throw Mistake("it needs whole numbers")))];

        public TrainerException Mistake(string problem) => new(Invariant($"{path}, line {_line}: {problem}. Fetch the dataset again."));

        public void Dispose() => _reader.Dispose();
    }
}
