namespace TrainLoop;

/// <summary>
/// Shows the same few samples of each validation, chosen by a seed, from the batches that the validation computes anyway. A logger
/// or tracker runs on all ranks and passes its events to <see cref="Hear"/>. A batch without a Target and an Output shows nothing.
/// </summary>
internal sealed class SamplePredictions(int count, int seed = SamplePredictions.DefaultSeed, IReadOnlyList<string>? classes = null)
{
    public const int DefaultSeed = 12345;
    public const string TableName = "val/predictions", InputsName = "val/prediction_inputs";
    private const int Side = 96;

    private SampleSelection? _selection;

    /// <returns>On the main rank at a validation's end, a table with tabs and, for pictures, a grid of the inputs; otherwise nothing.</returns>
    public IReadOnlyList<MediaItem> Hear(IRunContext run, LoopEvent loopEvent)
    {
        if (count == 0 || run.Phase != Phase.Validation)
            return [];
        if (loopEvent == LoopEvent.EvalStart)
            _selection = new(count, classes);
        else if (loopEvent == LoopEvent.EvalBatchEnd && !run.IsCutShort && run.Batch is { } batch && SupervisedView.Of(batch) is { } view)
            _selection?.Offer(batch, view, (_, index) => SeededRandom.Key(seed, RandomPurpose.Callback, index));
        else if (loopEvent == LoopEvent.EvalEnd && _selection?.Gather(run.World) is [_, ..] samples && run.IsMainRank)
            return Show([.. samples.OrderBy(sample => sample.Index)]);
        return [];
    }

    private static MediaItem[] Show(ShownSample[] samples)
    {
        bool hasNumbers = samples.Any(sample => sample.Input.Length > 0);
        string Row(params string[] cells) => string.Join('\t', cells.SkipLast(hasNumbers ? 0 : 1).Select(Printable)) + "\n";
        IEnumerable<string> rows = samples.Select(sample => Row(sample.Id, sample.Target, sample.Prediction, sample.Input));
        var table = MediaItem.FromText(TableName, Row("id", "target", "prediction", "input") + string.Concat(rows));
        if (samples.Any(sample => sample.Image is null))
            return [table];
        var grid = Picture.Grid([.. samples.Select(sample => sample.Image!)], (int)Math.Ceiling(Math.Sqrt(samples.Length)), Side);
        return [table, new(InputsName, MediaItem.Png, grid.ToPng(), $"The samples of {TableName}, row by row.")];
    }
}
