namespace TrainLoop.Callbacks;

/// <summary>Warns after a validation if the model predicts the same for every sample. It costs a prediction pass.</summary>
/// <param name="value">Warns only if they all are this; by default, if they all equal each other.</param>
public sealed class AllPredictionsSame(double? value = null) : Callback
{
    /// <summary>Turns the outputs into what is compared, such as <c>output => output.argmax(1)</c>.</summary>
    public Func<Tensor, Tensor>? Decode { get; init; }

    /// <summary>The largest difference that still counts as the same.</summary>
    public double Tolerance { get; init => field = Require.NotNegative(value, nameof(Tolerance)); }

    /// <summary>Whether to stop the run too.</summary>
    public bool Stops { get; init; }

    /// <summary>The batch's member that holds the predictions.</summary>
    public string Member { get; init; } = nameof(SupervisedBatch.Output);

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Stopping;

    /// <inheritdoc/>
    public override void OnEvalEnd(IRunContext run)
    {
        if (run.Phase != Phase.Validation || run.StopReason is not null)
            return;
        using DisposeScope scope = NewDisposeScope();
        Tensor outputs = run.Predict(Split.Validation)[Member], predictions = (Decode?.Invoke(outputs) ?? outputs).to(ScalarType.Float64);
        if (value is null && predictions.size(0) < 2)
            return;
        Tensor reference = value is { } wanted ? tensor(wanted) : predictions.select(0, 0);
        if (!(predictions.sub(reference).abs().max().ToNumber() <= Tolerance))
            return;
        string message = Invariant($"All {predictions.size(0)} validation predictions are {value?.ToString(System.Globalization.CultureInfo.InvariantCulture) ?? "the same"} in {Display.Epoch(run.Epoch, null)}. Check the inputs, or lower the learning rate.");
        Warn(message);
        if (Stops)
            run.Stop(message);
    }
}
