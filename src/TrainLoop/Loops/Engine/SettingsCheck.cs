namespace TrainLoop;

/// <summary>Finds every wrong setting of a loop before its first batch, and reports them together.</summary>
internal static class SettingsCheck
{
    public static void Evaluation<TBatch>(EvalLoop<TBatch> loop, IDataset<TBatch>? dataset = null)
        where TBatch : class, IMiniBatch => Report("EvalLoop", Common(loop, "").Concat(Unfit(loop, dataset ?? loop.Dataset, "The dataset")));

    public static void Lengths<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch => Report("TrainLoop", Common(loop, "").Concat(LengthProblems(loop)));

    public static void Training<TBatch>(TrainLoop<TBatch> loop, IDataset<TBatch>? dataset = null)
        where TBatch : class, IMiniBatch => Report("TrainLoop",
        [
            .. Common(loop, ""),
            .. LengthProblems(loop),
            .. loop.SkipTraining ? NothingToEvaluate(loop) : DataProblems(loop, dataset ?? loop.Dataset).Concat(LearningProblems(loop)),
            .. CheckpointProblems(loop),
            .. Nested(loop, loop.Validation, nameof(loop.Validation)),
            .. Nested(loop, loop.Test, nameof(loop.Test)),
        ]);

    /// <summary>For steps on the caller's own batches, where the loop's data plays no part.</summary>
    public static void Steps<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch => Report("TrainLoop",
        [
            .. Common(loop, ""), .. LengthProblems(loop), .. LearningProblems(loop),
            loop is { Accumulate: > 1, Model.Slot.Recipe: SeveralOptimizersRecipe { Alternates: true } }
                ? "Alternating optimizers need a step's batches again, which Step does not keep. Set Accumulate to 1, or use Run or RunEpoch." : null,
        ]);

    private static void Report(string loop, IEnumerable<string?> findings)
    {
        string[] problems = [.. findings.OfType<string>()];
        if (problems.Length > 0)
            throw new InvalidOperationException($"The {loop} cannot start. " + (problems is [var only] ? only : string.Concat(problems.Select(problem => $"{Environment.NewLine}- {problem}"))));
    }

    private static string? AtLeast(long least, long? value, string setting, string remedy = "") =>
        value < least ? Invariant($"{setting} is {value}. Set it to {least} or more{remedy}.") : null;

    private static IEnumerable<string?> Common<TBatch>(LoopBase<TBatch> loop, string prefix)
        where TBatch : class, IMiniBatch =>
        [
            AtLeast(1, loop.BatchSize, $"{prefix}BatchSize", ", such as 64"),
            AtLeast(0, loop.Workers, $"{prefix}Workers", "; 0 loads on the calling thread"),
            .. Entries(loop.Metrics, $"{prefix}Metrics"),
            .. (loop.Model.World.Size > 1 ? Unsaveable(loop) : []).Select(metric =>
                $"The running total of '{metric}' in {prefix}Metrics cannot be joined over ranks. Implement its SaveState and Merge."),
            .. loop.Callbacks.Where(callback => loop is EvalLoop<TBatch> && callback is INeedsTrainingRun).Select(callback =>
                $"{prefix}Callbacks has a {callback.Name}, which would never act in an EvalLoop. Move it to the Callbacks of the TrainLoop."),
        ];

    private static string[] Unsaveable<TBatch>(LoopBase<TBatch> loop)
        where TBatch : class, IMiniBatch
    {
        using var scratch = new StateBag();
        return [.. loop.Metrics.Where(metric => metric.Value?.Start().TrySaveState(scratch) == false).Select(metric => metric.Key)];
    }

    private static IEnumerable<string> Entries<T>(IDictionary<string, T> entries, string setting) => entries
        .Where(entry => entry.Value is null || string.IsNullOrWhiteSpace(entry.Key))
        .Select(entry => $"{setting} has {(entry.Value is null ? $"null under '{entry.Key}'" : "a blank key")}. Give each entry a name and a value.");

    private static IEnumerable<string?> LengthProblems<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch =>
        [
            loop.HasEpochs && loop.Steps is not null ? Invariant($"Both Epochs ({loop.Epochs}) and Steps ({loop.Steps}) are set. Remove one of them.") : null,
            AtLeast(1, loop.HasEpochs ? loop.Epochs : null, nameof(loop.Epochs)),
            AtLeast(1, loop.Steps, nameof(loop.Steps)),
            AtLeast(1, loop.IterationsPerEpoch, nameof(loop.IterationsPerEpoch)),
            AtLeast(1, loop.Accumulate, nameof(loop.Accumulate), "; 1 updates after every batch"),
        ];

    private static IEnumerable<string> Unfit<TBatch>(LoopBase<TBatch> loop, IDataset<TBatch> dataset, string subject)
        where TBatch : class, IMiniBatch =>
        (dataset is IBatchStream<TBatch> stream ? stream.BatchCount : dataset.Count) <= 0 ? [$"{subject} is empty. Give the loop a dataset with at least one sample."]
        : dataset is IBatchStream<TBatch> { CanBeShared: false } && loop.Model.World.Size > 1 ? [$"{subject} has ready-made batches that cannot be split over ranks. Give FromBatches a slice function."]
        : [];

    private static IEnumerable<string> DataProblems<TBatch>(TrainLoop<TBatch> loop, IDataset<TBatch> dataset)
        where TBatch : class, IMiniBatch
    {
        if (Unfit(loop, dataset, "The training dataset").FirstOrDefault() is { } unfit)
            yield return unfit;
        else if (dataset is IBatchStream<TBatch> && loop.Sampler is not null)
            yield return "A Sampler cannot choose among ready-made batches. Remove it, or use a dataset with indices.";
        else if (loop.BatchSize > 0 && loop.SourceOf(dataset).BatchCount <= 0)
            yield return loop.Sampler is null
                ? Invariant($"DropLast leaves no batch: the dataset has {dataset.Count} samples and BatchSize is {loop.BatchSize}. Lower BatchSize, or turn DropLast off.")
                : "The Sampler declares no batch. Make it give at least one.";
    }

    private static IEnumerable<string> LearningProblems<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch
    {
        if (loop.Losses.Count == 0)
            yield return "Losses is empty, so there is nothing to train on. Add a loss, such as Losses = { [\"ce\"] = Loss.CrossEntropy() }.";
        if (loop.Losses.Count > 1 && loop.Losses.ContainsKey(LossTotals.TotalName))
            yield return "Losses has the key 'loss', which is the name of their total. Rename that loss.";
        foreach (string key in loop.Metrics.Keys.Where(key => key == LossTotals.TotalName || loop.Losses.ContainsKey(key)))
            yield return $"Metrics has the key '{key}', under which a loss is recorded already. Rename the metric.";
        foreach ((string key, ILoss<TBatch> loss) in loop.Losses)
        {
            if (loss?.NeedsWholeBatch == true && loop.Accumulate > 1)
                yield return Invariant($"The loss '{key}' compares the samples of a batch with each other, so {loop.Accumulate} accumulated batches would not equal one large one. Set Accumulate to 1, and raise BatchSize.");
            if (loss?.NeedsWholeBatch == true && loop.Model.World.Size > 1)
                yield return Invariant($"The loss '{key}' compares the samples of a batch with each other, so it cannot be split over {loop.Model.World.Size} ranks. Train on one rank.");
            if (((loss as IAccompanied)?.Companion ?? loss) is nn.Module own && ModuleChecks.HasParametersOutside(own, loop.Model.Model))
                yield return $"The loss '{key}' has parameters of its own, which would never be trained or saved. Make its module a part of the model, or set their requires_grad to false.";
        }

        IEnumerable<string> unmatched = (loop.Model.Slot.Recipe as SeveralOptimizersRecipe)?.ProblemsWith(loop.Losses.Keys) ?? [];
        foreach (string problem in Entries(loop.Losses, nameof(loop.Losses)).Concat(unmatched).Concat(ModuleChecks.ProblemsForTraining(loop.Model.Model)))
            yield return problem;
    }

    private static IEnumerable<string?> CheckpointProblems<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch => loop.Checkpoints is not { } options ? [] :
        [
            AtLeast(1, options.EverySteps, "Checkpoints.EverySteps", ", or to null"),
            AtLeast(1, options.EveryEpochs, "Checkpoints.EveryEpochs", ", or to null"),
            AtLeast(1, options.KeepLast, "Checkpoints.KeepLast", ", or to null to keep all"),
            .. (options.EverySteps is null ? [] : Unsaveable(loop)).Select(metric =>
                $"The running total of the metric '{metric}' cannot be saved in the middle of an epoch. Implement its SaveState and Merge, move it to Validation, or remove Checkpoints.EverySteps."),
        ];

    private static IEnumerable<string> NothingToEvaluate<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch =>
        loop.EvaluateEvery == Every.Never || (loop.Validation is null && loop.Test is null && !loop.EvaluateTrainingSet)
            ? ["SkipTraining is set and nothing is evaluated, so the run would do nothing. Set Validation or Test, and leave EvaluateEvery on."] : [];

    private static IEnumerable<string?> Nested<TBatch>(TrainLoop<TBatch> loop, EvalLoop<TBatch>? nested, string setting)
        where TBatch : class, IMiniBatch => nested is null ? [] :
        [
            ReferenceEquals(nested.Model, loop.Model) ? null
                : $"{setting} is built on another model, so it would not measure the one in training. Give its EvalLoop the same TopLevelModule as the TrainLoop.",
            .. Common(nested, $"{setting}."),
            .. Unfit(nested, nested.Dataset, $"The dataset of {setting}"),
        ];
}
