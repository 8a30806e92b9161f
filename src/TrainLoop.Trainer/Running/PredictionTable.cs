using System.Text;

namespace TrainLoop.Trainer;

/// <summary>A model's scores for the samples of a file, in its order.</summary>
public sealed class PredictionTable
{
    private readonly LabelledDataset _data;
    private readonly LabelColumn[] _labels;
    private readonly float[] _logits;

    private PredictionTable(LabelledDataset data, LabelColumn[] labels, float[] logits, string[] notes) => (_data, _labels, _logits, Notes) = (data, labels, logits, notes);

    /// <summary>The number of samples.</summary>
    public long Count => _data.Count;

    /// <summary>What was odd about the file, such as categories that training did not have.</summary>
    public IReadOnlyList<string> Notes { get; }

    internal bool IsFinite => Array.TrueForAll(_logits, float.IsFinite);

    /// <summary>The sigmoid of a sample's output: higher means more likely positive.</summary>
    public double ScoreOf(long index, int label = 0) => 1 / (1 + Math.Exp(-_logits[(index * _labels.Length) + label]));

    /// <summary>Writes a CSV table: each sample's row and name, and for each label its score, the class at 0.5, and the true class if known.</summary>
    public void Write(TextWriter writer)
    {
        ArgumentNullException.ThrowIfNull(writer);
        RowNames? names = _data.Inputs.Names;
        string[] kinds = _data.LabelCount > 0 ? ["score", "prediction", "label"] : ["score", "prediction"];
        void Line(string row, string? name, IEnumerable<string> cells) =>
            writer.Write($"{row},{(name is null ? "" : $"{DelimitedText.TextCell(name)},")}{string.Join(',', cells)}\n");

        Line("row", names?.Column, _labels.SelectMany(label => kinds.Select(kind => DelimitedText.TextCell(_labels.Length > 1 ? $"{kind} {label.Name}" : kind))));
        foreach (long index in _data.Indices())
        {
            Line(Invariant($"{_data.FileRowOf(index) + 1}"), names?.Texts[_data.SampleOf(index)], _labels.SelectMany(IEnumerable<string> (label, which) =>
            [
                Invariant($"{ScoreOf(index, which):G9}"),
                ClassOf(label, ScoreOf(index, which)),
                .. _data.LabelCount > 0 ? [ClassOf(label, _data.LabelOf(index, which))] : Array.Empty<string>(),
            ]));
        }
    }

    /// <summary>Writes that table to a file in UTF-8. An older file is replaced only when the new one is complete.</summary>
    public void Save(string path) => DurableFile.Write(path, file =>
    {
        using var writer = new StreamWriter(file, new UTF8Encoding(false), leaveOpen: true);
        Write(writer);
    });

    internal static PredictionTable Of(EvalLoop<SupervisedBatch> loop, LabelColumn[] labels, IEnumerable<string> notes)
    {
        using DisposeScope scope = NewDisposeScope();
        using Predictions predictions = loop.Predict(new PredictOptions<SupervisedBatch>(batch => [(nameof(batch.Output), batch.Output)]));
        return new PredictionTable((LabelledDataset)loop.Dataset, labels, LabelledDataset.ValuesOf(predictions.Output), [.. notes]);
    }

    private static string ClassOf(LabelColumn label, double score) => (score >= 0.5 ? label.Positive : label.Negative)[0] switch
    {
        "-1" => "-1",
        var text => DelimitedText.TextCell(text),
    };
}
