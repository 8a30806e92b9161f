using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace TrainLoop.Callbacks;

/// <summary>Publishes a run through <c>System.Diagnostics.Metrics</c>, for OpenTelemetry, Prometheus or dotnet-counters.</summary>
public sealed class RunMeter : Callback
{
    /// <summary>The name to subscribe to.</summary>
    public const string MeterName = "TrainLoop";

    private static readonly Lazy<Instruments> Shared = new(() => new(new(MeterName)));

    private readonly Instruments _instruments;
    private readonly KeyValuePair<string, object?> _run;
    private readonly HistoryCursor _cursor = new();
    private long _stepStart;

    /// <summary>A meter for one run.</summary>
    /// <param name="runName">The value of the tag <c>trainloop.run</c>, which tells a process's runs apart.</param>
    /// <param name="meters">The host's factory; by default, all runs share one meter.</param>
    public RunMeter(string runName = "default", IMeterFactory? meters = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(runName);
        (_run, _instruments) = (new("trainloop.run", runName), meters is null ? Shared.Value : new(meters.Create(MeterName)));
    }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart)
            _cursor.SkipAll(run.History);
        if (loopEvent is not (LoopEvent.StepEnd or LoopEvent.EvalEnd or LoopEvent.EpochEnd or LoopEvent.TrainEnd))
            return;
        foreach (HistoryEntry entry in _cursor.Take(run.History))
            _instruments.Value.Record(entry.Value, _run, new("trainloop.series", entry.Name));
    }

    /// <inheritdoc/>
    public override void OnStepStart(IRunContext run) => _stepStart = Stopwatch.GetTimestamp();

    /// <inheritdoc/>
    public override void OnStepEnd(IRunContext run)
    {
        _instruments.StepDuration.Record(Stopwatch.GetElapsedTime(_stepStart).TotalSeconds, _run);
        _instruments.Samples.Add(run.Result.Count, _run);
        (run.Result.Stepped ? _instruments.Steps : _instruments.SkippedSteps).Add(1, _run);
        _instruments.Progress.Record(run.Progress.Fraction, _run);
        // Reading the loss waits for a GPU, which only a listener should cost.
        if (_instruments.Loss.Enabled && run.Result.Stepped)
            _instruments.Loss.Record(run.Result.Loss, _run);
        if (_instruments.LearningRate.Enabled)
            _instruments.LearningRate.Record(run.Optimizer.Groups[0].LearningRate, _run);
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => _instruments.Epochs.Add(1, _run);

    private sealed class Instruments(System.Diagnostics.Metrics.Meter meter)
    {
        public Counter<long> Steps { get; } = meter.CreateCounter<long>("trainloop.steps", "{step}", "Optimizer updates");

        public Counter<long> SkippedSteps { get; } = meter.CreateCounter<long>("trainloop.skipped_steps", "{step}", "Steps that made no update");

        public Counter<long> Samples { get; } = meter.CreateCounter<long>("trainloop.samples", "{sample}", "Samples trained on");

        public Counter<long> Epochs { get; } = meter.CreateCounter<long>("trainloop.epochs", "{epoch}", "Epochs that have ended");

        // The default buckets are meant for milliseconds.
        public Histogram<double> StepDuration { get; } = meter.CreateHistogram(
            "trainloop.step.duration", "s", "A step's time, without loading its batches", tags: null,
            new InstrumentAdvice<double> { HistogramBucketBoundaries = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100] });

        public Gauge<double> Progress { get; } = meter.CreateGauge<double>("trainloop.progress", "1", "The share of the run that is done");

        public Gauge<double> Loss { get; } = meter.CreateGauge<double>("trainloop.loss", null, "The latest step's weighted loss");

        public Gauge<double> LearningRate { get; } = meter.CreateGauge<double>("trainloop.learning_rate", null, "The first parameter group's rate");

        public Gauge<double> Value { get; } = meter.CreateGauge<double>("trainloop.value", null, "The latest value of a series of the history");
    }
}
