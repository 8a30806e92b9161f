using TrainLoop.Models;

namespace TrainLoop.Trainer;

/// <summary>Users' own files of graphs, and the molecule sets of the Open Graph Benchmark.</summary>
internal static class GraphDatasets
{
    private const string Own = "graphs";

    public static readonly string[] Names = [Own, "ogbg-molhiv", "ogbg-moltox21", "ogbg-molpcba", "ogbg-molmuv"];

    public static bool Has(string name) => Names.Contains(name, StringComparer.OrdinalIgnoreCase);

    public static TrainerData Load(string name, DataRequest request) => name == Own ? FromLines(request) : FromBenchmark(name, request);

    private static TrainerData FromLines(DataRequest request)
    {
        Setting options = request.Options.Allow("train", "val", "test", "val_size", "directed", "class_id");
        List<string> notes = [];
        Dictionary<string, RawGraph[]> files = request.Splits.Prepend("train").Select(split => (Split: split, Path: split == "train" ? options[split].AsPath() : TableDatasets.FileOf(options, split)))
            .Where(file => file.Path is not null).ToDictionary(file => file.Split, file => GraphLines.Read(file.Path!, options, withLabels: true).ToArray());
        RawGraph[] all = [.. files.Values.SelectMany(graphs => graphs)];
        int width = all.Max(graph => graph.Labels.Length);
        if (Array.Find(all, graph => graph.Labels.Length != width && !Array.TrueForAll(graph.Labels, float.IsNaN)) is { } odd)
            throw odd.Mistake($"it has {Counted(odd.Labels.Length, "label")}, and another graph has {Counted(width, "label")}. Give all graphs the same number.");

        // The sizes of the tables come from every split, which tells the model nothing.
        int[] Largest(Func<RawGraph, int[]> of) => [.. (all.Select(of).FirstOrDefault(sizes => sizes.Length > 0) ?? [1]).Select((_, feature) => all.Max(graph => Math.Max(1, of(graph).ElementAtOrDefault(feature))))];
        GraphFormat format = new GraphFormat(Largest(graph => graph.NodeSizes), Largest(graph => graph.EdgeSizes), []).For(request.Model);
        LabelledDataset Labelled(string split)
        {
            RawGraph[] graphs = files[split];
            var set = new LabelledDataset(format.Encode(graphs), Grid.Of(graphs.Length, Math.Max(1, width), (row, label) => graphs[row].Labels.Length > label ? graphs[row].Labels[label] : float.NaN));
            set = options["class_id"].HasValue ? set.WithLabel(options["class_id"].AsInt(least: 0, most: width - 1))
                : set.Subset(set.Indices().Where(row => Enumerable.Range(0, set.LabelCount).All(label => !float.IsNaN(set.LabelOf(row, label)))));
            if (set.Count < graphs.Length)
                notes.Add($"{options[split].AsPath()}: left out {Counted(graphs.Length - set.Count, "graph")} without a label.");
            return set;
        }

        return request.Assemble(Labelled("train"), Labelled, train => WithDegrees(format, files["train"], train), files.ContainsKey(DataRequest.Validation) ? null : TableDatasets.HeldShare, notes: notes);
    }

    private static TrainerData FromBenchmark(string name, DataRequest request)
    {
        Setting options = request.Options.Allow("root_path", "class_id");
        string folder = name.Replace('-', '_');
        string SplitFile(string root, string split) => Path.Combine(root, "split", "scaffold", $"{(split == DataRequest.Validation ? "valid" : split)}.csv.gz");
        folder = Layout.Find(options, $"{name} from the Open Graph Benchmark",
            [folder, .. OgbFiles.Parts.Append("graph-label").Select(part => OgbFiles.Raw(folder, part)), .. request.Splits.Prepend("train").Select(split => SplitFile(folder, split))])[0];

        RawGraph[] graphs = [.. OgbFiles.Graphs(folder)];
        List<double> labels = OgbFiles.Column(OgbFiles.Raw(folder, "graph-label"), options["class_id"].AsInt(name == "ogbg-molmuv" ? 1 : 0, least: 0));
        if (labels.Count != graphs.Length)
            throw new TrainerException($"{folder} has {Counted(graphs.Length, "graph")} and {Counted(labels.Count, "label")}. Fetch the dataset again.");
        GraphFormat format = GraphFormat.OfMolecules([]).For(request.Model);
        var all = new LabelledDataset(format.Encode(graphs), Grid.Of(graphs.Length, 1, (row, _) => (float)labels[row]));
        LabelledDataset Part(string split) => all.Subset(OgbFiles.Column(SplitFile(folder, split), 0).Select(index => index >= 0 && index < graphs.Length ? (long)index
            : throw new TrainerException(Invariant($"{SplitFile(folder, split)} lists graph {index}, and there are {graphs.Length}. Fetch the dataset again.")))).WithLabel(0);
        return request.Assemble(Part("train"), Part, train => WithDegrees(format, graphs, train), heldShare: null);
    }

    private static GraphFormat WithDegrees(GraphFormat format, RawGraph[] graphs, LabelledDataset train) =>
        format with { Degrees = GraphDatum.DegreeHistogram(train.Indices().Select(index => graphs[train.SampleOf(index)].Unchecked)) };
}
