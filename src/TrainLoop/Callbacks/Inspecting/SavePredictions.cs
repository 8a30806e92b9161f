using System.Globalization;
using System.Text;
using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>
/// Writes the id, prediction and target of each evaluated sample to a CSV file, in the dataset's order. Each validation or test
/// replaces the file. A sample with several numbers gets the columns <c>prediction_0</c>, <c>prediction_1</c> and so on.
/// </summary>
/// <param name="path">The file; its folder is created.</param>
/// <param name="split">Writes only this split's evaluations; by default, all that the callback hears.</param>
public sealed class SavePredictions(string path, Split? split = null) : Callback
{
    private readonly string _path = string.IsNullOrWhiteSpace(path) ? throw new ArgumentException("Give the path of a file.", nameof(path)) : path;
    private readonly List<Row> _rows = [];

    /// <summary>The batch's member that holds the predictions.</summary>
    public string Member { get; init; } = nameof(SupervisedBatch.Output);

    /// <summary>The batch's member that holds the targets; null for data without any.</summary>
    public string? TargetMember { get; init; } = nameof(SupervisedBatch.Target);

    /// <summary>Turns the outputs into what is written, such as <c>output => output.argmax(1)</c>.</summary>
    public Func<Tensor, Tensor>? Decode { get; init; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart && run.WritesFiles())
            OutputPaths.RequireFile(this, _path);
        else if (loopEvent == LoopEvent.EvalStart && IsWanted(run))
            _rows.Clear();
    }

    /// <inheritdoc/>
    public override void OnEvalBatchEnd(IRunContext run, IMiniBatch batch)
    {
        if (!IsWanted(run) || run.IsCutShort)
            return;
        Tensor output = batch.Member(Member, $"Set the Member of {Name}.");
        string[][] predictions = Cells(Decode?.Invoke(output) ?? output, batch.Count);
        string[][]? targets = TargetMember is null ? null : Cells(batch.Member(TargetMember, $"Set the TargetMember of {Name}."), batch.Count);
        (IReadOnlyList<long> indices, IReadOnlyList<object> ids) = batch is MiniBatch known ? (known.Indices, known.Ids) : ([], []);
        for (int row = 0; row < batch.Count; row++)
        {
            _rows.Add(ids.Count == batch.Count
                ? new(indices[row], Convert.ToString((ids[row] as DatumId)?.Index ?? ids[row], CultureInfo.InvariantCulture), predictions[row], targets?[row] ?? [])
                : new(run.BatchIndex, null, predictions[row], targets?[row] ?? []));
        }
    }

    /// <inheritdoc/>
    public override void OnEvalEnd(IRunContext run)
    {
        if (!IsWanted(run))
            return;
        Row[] rows = [.. run.World.GatherRecords(_rows, Name).OrderBy(row => row.Place)];
        _rows.Clear();
        if (run.WritesFiles())
            DurableFile.Write(_path, file => Write(file, rows));
    }

    private static void Write(Stream file, Row[] rows)
    {
        (int predictions, int targets) = (rows.Select(row => row.Prediction.Length).DefaultIfEmpty().Max(), rows.Select(row => row.Target.Length).DefaultIfEmpty().Max());
        using var writer = new StreamWriter(file, new UTF8Encoding(false), leaveOpen: true) { NewLine = "\n" };
        writer.WriteLine(string.Join(',', ["id", .. Columns("prediction", predictions), .. Columns("target", targets)]));
        foreach ((int number, Row row) in rows.Index())
            writer.WriteLine(string.Join(',', [DelimitedText.TextCell(row.Id ?? Invariant($"{number}")), .. Filled(row.Prediction, predictions), .. Filled(row.Target, targets)]));

        static IEnumerable<string> Columns(string name, int count) => count == 1 ? [name] : Enumerable.Range(0, count).Select(column => Invariant($"{name}_{column}"));

        static IEnumerable<string> Filled(string[] cells, int count) => cells.Concat(Enumerable.Repeat("", count - cells.Length));
    }

    private bool IsWanted(IRunContext run) => run.Phase != Phase.Predict && run.Split == (split ?? run.Split);

    /// <summary>Each sample's numbers, with the fewest digits that read back as the same.</summary>
    private string[][] Cells(Tensor values, int samples)
    {
        if (values.dim() == 0 || values.size(0) != samples)
            throw new InvalidOperationException(Invariant($"{Name} got a tensor of shape {values.shape} for {samples} samples. Give it tensors with the samples along their first axis."));
        string[] cells = values.is_floating_point()
            ? [.. values.ShownValues().Select(value => values.dtype != ScalarType.Float64 && double.IsFinite(value) ? Invariant($"{(float)value:R}") : DelimitedText.NumberCell(value))]
            : [.. values.to(ScalarType.Int64, CPU).contiguous().Elements<long>().ToArray().Select(value => Invariant($"{value}"))];
        int width = cells.Length / Math.Max(1, samples);
        return [.. Enumerable.Range(0, samples).Select(row => cells[(row * width)..((row + 1) * width)])];
    }

    /// <summary>A sample without an id, from a ready-made batch, has its batch's place and is numbered when it is written.</summary>
    private sealed record Row(long Place, string? Id, string[] Prediction, string[] Target);
}
