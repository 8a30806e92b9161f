namespace TrainLoop.Reporting;

/// <summary>
/// Keeps a folder of SVG charts up to date, after each epoch and when the run ends: the loss and schedules by step, and in
/// history/ a chart for each key, with its training, validation and test values together. With an <see cref="ActivationStats"/>
/// or a <see cref="GradientStats"/> among the callbacks, it also draws their statistics, and their histograms.
/// </summary>
/// <param name="folder">By default plots, in the run's <see cref="Experiment"/> if it has one.</param>
public sealed class SavePlots(string? folder = null) : Callback, IHandle<Histogram>, INeedsTrainingRun
{
    private const string DefaultFolder = "plots";

    private readonly Forgiveness _forgiveness = new();
    private readonly OrderedDictionary<string, Histogram> _histograms = [];

    /// <summary>Whether to draw only when the run ends.</summary>
    public bool OnlyAtEnd { get; init; }

    /// <summary>Whether each file is also raised as a <see cref="MediaItem"/>, for trackers. Mail gets the files in any case.</summary>
    public bool RaisesMedia { get; init; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public void Handle(IRunContext run, Histogram payload) => _histograms[payload.Name] = payload;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        _histograms.Clear();
        if (folder is not null && !run.Config.IsTrial)
            DurableFile.PrepareFolder(folder);
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        if (!OnlyAtEnd)
            OnTrainEnd(run);
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (!run.Config.IsTrial)
            _forgiveness.Try(this, () => Save(run));
    }

    private static IEnumerable<(string File, Figure Figure)> Figures(IRunContext run)
    {
        var charts = new HistoryCharts(("", run.History));
        bool Varies(Func<StepRecord, double> valueOf) => run.History.Steps.DistinctBy(valueOf).Skip(1).Any();
        if (charts.HasSteps)
        {
            yield return ("loss.svg", charts.Loss(HistoryCharts.SkippedSteps, withValidation: true));
            yield return ("learning_rate.svg", Plots.LearningRate(run.History));
        }

        if (Varies(step => step.Momentum))
            yield return ("momentum.svg", Plots.Momentum(run.History));
        if (Varies(step => step.WeightDecay))
            yield return ("weight_decay.svg", Plots.WeightDecay(run.History));
        foreach (IGrouping<string, string> key in charts.Keys)
            yield return ($"history/{FileNames.For(key.Key)}.svg", charts.Series(key.Key, key));
    }

    private static IEnumerable<(string File, Figure Figure)> LayerFigures(IRunContext run)
    {
        ActivationStats? activations = run.FindCallback<ActivationStats>();
        IEnumerable<Figure> charts = [.. activations is null ? [] : Plots.Activations(activations), .. run.FindCallback<GradientStats>() is { } gradients ? Plots.Gradients(gradients) : []];
        IEnumerable<string> layers = activations is { Histograms: true } ? activations.Records.Keys : [];
        return charts.Select(chart => ($"layers/{chart.Title.Replace(' ', '_')}.svg", chart))
            .Concat(layers.Select(layer => ($"layers/{FileNames.For(layer)}.png", Plots.ActivationHistogram(activations!, layer))));
    }

    private void Save(IRunContext run)
    {
        IEnumerable<(string, Figure)> distributions = _histograms.Values.Select(histogram => ($"histograms/{FileNames.For(histogram.Name)}.svg", Plots.Distribution(histogram)));
        foreach ((string file, Figure figure) in Figures(run).Concat(LayerFigures(run)).Concat(distributions))
        {
            MediaItem item = figure.ToMedia($"{MessageBoard.PlotsKey}/{Path.ChangeExtension(file, null)}", file.EndsWith(".png", StringComparison.Ordinal) ? MediaItem.Png : MediaItem.Svg);
            string path = Path.Combine(folder ?? run.FindCallback<Experiment>()?.PathOf(run, DefaultFolder) ?? DefaultFolder, file);
            DurableFile.Write(path, stream => stream.Write(item.Content.Span));
            MessageBoard.Of(run)?.Post(MessageBoard.PlotsKey, Path.GetFullPath(path));
            if (RaisesMedia)
                run.Raise(item);
        }
    }
}
