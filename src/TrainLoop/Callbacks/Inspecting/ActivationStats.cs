namespace TrainLoop.Callbacks;

/// <summary>What a layer returned for one training batch.</summary>
/// <param name="Iteration">The training batches before this one.</param>
/// <param name="Mean">The mean of all elements.</param>
/// <param name="StandardDeviation">Their sample standard deviation.</param>
/// <param name="LowShare">The share that is at most the threshold, negative ones included: what a ReLU would all but silence.</param>
/// <param name="NearZeroShare">The share whose magnitude is at most the threshold.</param>
/// <param name="Counts">The histogram, or nothing. Drawings usually show log(1 + count).</param>
public sealed record ActivationRecord(long Iteration, double Mean, double StandardDeviation, double LowShare, double NearZeroShare, IReadOnlyList<long> Counts);

/// <summary>Records statistics of each hooked layer's output for every training batch. With several ranks, it sees rank 0's share.</summary>
public sealed class ActivationStats : HookCallback, IStatefulCallback, INeedsTrainingRun
{
    private readonly NamedRecords<ActivationRecord> _records = new(
        record => [record.Iteration, record.Mean, record.StandardDeviation, record.LowShare, record.NearZeroShare, .. record.Counts],
        row => new((long)row[0], row[1], row[2], row[3], row[4], [.. row[5..].Select(count => (long)count)]));

    /// <summary>Reduces each output on its own device.</summary>
    public ActivationStats() => (EveryIterations, ToCpu) = (1, false);

    /// <summary>The limit for the two shares.</summary>
    public double Threshold { get; init => field = Require.NotNegative(value, nameof(Threshold)); } = 0.05;

    /// <summary>Whether to count the values in <see cref="Bins"/> equal bins over <see cref="Range"/>.</summary>
    public bool Histograms { get; init; }

    /// <summary>The number of bins.</summary>
    public int Bins { get; init => field = (int)Require.Positive(value, nameof(Bins)); } = 40;

    /// <summary>What the bins cover. Values outside are not counted.</summary>
    public (double Minimum, double Maximum) Range
    {
        get;
        init => field = value.Minimum < value.Maximum && double.IsFinite(value.Maximum - value.Minimum) ? value
            : throw new ArgumentOutOfRangeException(nameof(Range), Invariant($"Range is {value.Minimum} to {value.Maximum}. Use two finite numbers, the lower first."));
    } = (0, 10);

    /// <summary>The records by the layer's path, in the order in which the layers ran.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<ActivationRecord>> Records => _records.ByName;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public void Reset() => _records.Clear();

    /// <inheritdoc/>
    public void SaveState(StateBag state) => _records.SaveState(state);

    /// <inheritdoc/>
    public void LoadState(StateBag state) => _records.LoadState(state);

    /// <inheritdoc/>
    protected override void OnLayer(IRunContext run, string layer, Tensor value)
    {
        if (run.Phase != Phase.Train)
            return;
        using DisposeScope scope = NewDisposeScope();
        var spread = new Spread(value);
        // A Float32 0.05 is a little more than a double's.
        double limit = value.dtype == ScalarType.Float64 ? Threshold : (float)Threshold;
        _records.Add(layer, new(
            IterationOf(run),
            spread.Mean,
            spread.StandardDeviation(ofSample: true),
            spread.Share(values => values.AtMost(limit)),
            spread.Share(values => values.abs().AtMost(limit)),
            Histograms ? spread.Counts(Bins, Range.Minimum, Range.Maximum) : []));
    }
}
