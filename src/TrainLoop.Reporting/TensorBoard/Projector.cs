namespace TrainLoop.Reporting;

/// <summary>The files of TensorBoard's embedding projector: vectors, labels, and a list of them.</summary>
internal static class Projector
{
    private const string Subfolder = "projector", Vectors = ".vectors.tsv", Labels = ".labels.tsv";

    public static void Write(string folder, string name, Tensor vectors, IEnumerable<string>? labels)
    {
        ArgumentNullException.ThrowIfNull(vectors);
        OutputPaths.PlainName(name, nameof(name));
        string[]? names = labels?.ToArray();
        if (vectors.shape is not [> 0 and long rows, > 0 and long columns] || (names is not null && names.Length != rows))
        {
            throw new ArgumentException(
                Invariant($"The embedding has shape {vectors.shape} and {names?.Length ?? 0} labels. Give it the shape [items, dimensions], and a label for each item or none."), nameof(vectors));
        }

        string stem = Path.Combine(folder, Subfolder, name);
        WriteLines(stem + Vectors, vectors.ShownValues().Chunk((int)columns).Select(row => string.Join('\t', row.Select(value => Invariant($"{(float)value}")))));
        // The projector skips empty lines, which would give the later items the wrong labels.
        WriteLines(stem + Labels, Enumerable.Range(0, (int)rows).Select(row => string.IsNullOrWhiteSpace(names?[row]) ? Invariant($"{row}") : Printable(names[row])));
        IEnumerable<string> all = Directory.EnumerateFiles(Path.Combine(folder, Subfolder), "*" + Vectors).Order(StringComparer.Ordinal)
            .Select(path => Path.GetFileName(path)[..^Vectors.Length].Replace("\"", "\\\"", StringComparison.Ordinal));
        WriteLines(Path.Combine(folder, "projector_config.pbtxt"), all.Select(known =>
            $"embeddings {{ tensor_name: \"{known}\" tensor_path: \"{Subfolder}/{known}{Vectors}\" metadata_path: \"{Subfolder}/{known}{Labels}\" }}"));
    }

    private static void WriteLines(string path, IEnumerable<string> lines) => DurableFile.Write(path, file =>
    {
        using var writer = new StreamWriter(file, leaveOpen: true) { NewLine = "\n" };
        foreach (string line in lines)
            writer.WriteLine(line);
    });
}
