namespace TrainLoop.Scores;

/// <summary>Where a callback finds truth and predictions in a loop's batches. The defaults suit a <see cref="SupervisedBatch"/>.</summary>
/// <param name="Prediction">The name of the batch's tensor with the predictions.</param>
/// <param name="Target">The name of the one with the truth.</param>
/// <param name="Logits">Whether the predictions are logits, as opposed to probabilities.</param>
public sealed record PackageSource(string Prediction = nameof(SupervisedBatch.Output), string Target = nameof(SupervisedBatch.Target), bool Logits = true)
{
    /// <summary>How the tensors are collected, for example to pad them or to pick others.</summary>
    public PredictOptions? Options { get; init; }

    internal static void RequireSplit(Callback user, IRunContext run, Split split)
    {
        if (!run.Has(split))
            throw new InvalidOperationException($"{user.Name} has a package for the {split} split, which the loop lacks. Set the loop's {split} to an EvalLoop, or leave the split out.");
    }

    /// <summary>All ranks must call this.</summary>
    internal (ScoreSet Scores, NumberTable Truth, NumberTable Predictions) Evaluate(ResultPackage package, IRunContext run, Split split)
    {
        using Predictions collected = run.Predict(split, Options);
        (NumberTable truth, NumberTable predictions) = (collected[Target], collected[Prediction]);
        var extras = collected.Tensors.Where(entry => entry.Key != Target && entry.Key != Prediction).ToDictionary(entry => entry.Key, object? (entry) => (NumberTable)entry.Value);
        if (package.NeedsLoss)
            extras[PackageInput.LossKey] = run.EvaluateLoss(split)[LossTotals.TotalName];
        var settings = run.Config.ToDictionary().ToDictionary(entry => entry.Key, object? (entry) => entry.Value);
        foreach ((string name, object? value) in run.FindCallback<Callbacks.Experiment>()?.Hyperparameters.AsEnumerable() ?? [])
            settings[name] = value;
        return (package.Evaluate(truth, Logits ? predictions.AsLogits() : predictions, settings, extras), truth, predictions);
    }
}
