namespace TrainLoop;

/// <summary>Refuses ranks that would not make the same steps, and gives them the same weights to start from.</summary>
internal static class RankCheck
{
    public static void Join<TBatch>(LoopBase<TBatch> loop)
        where TBatch : class, IMiniBatch
    {
        IProcessGroup world = loop.Model.World;
        UnusedWorld.WarnOnce();
        if (world.Size == 1)
            return;
        world.RequireSame((loop is TrainLoop<TBatch> training ? Training(training) : Common(loop, "")).Select(fact => (fact.Name, Invariant($"{fact.Value ?? "not set"}"))));
        world.CopyModelFromMain(loop.Model.Model);
    }

    private static IEnumerable<(string Name, object? Value)> Common<TBatch>(LoopBase<TBatch>? loop, string prefix)
        where TBatch : class, IMiniBatch => loop is null ? [] :
        [
            ($"{prefix}Dataset.Count", loop.Dataset is IBatchStream<TBatch> stream ? stream.BatchCount : loop.Dataset.Count), ($"{prefix}BatchSize", loop.BatchSize), ($"{prefix}Seed", loop.Seed),
            ($"{prefix}Metrics", Quoted(loop.Metrics.Keys)),
        ];

    private static IEnumerable<(string Name, object? Value)> Training<TBatch>(TrainLoop<TBatch> loop)
        where TBatch : class, IMiniBatch =>
        [
            .. Common(loop, ""), .. Common(loop.Validation, "Validation."), .. Common(loop.Test, "Test."),
            (nameof(loop.Epochs), loop.Epochs), (nameof(loop.Steps), loop.Steps), (nameof(loop.IterationsPerEpoch), loop.IterationsPerEpoch),
            (nameof(loop.Accumulate), loop.Accumulate), (nameof(loop.SeparateLossGradients), loop.SeparateLossGradients),
            (nameof(loop.Shuffle), loop.Shuffle), (nameof(loop.DropLast), loop.DropLast), (nameof(loop.Sampler), loop.Sampler?.GetType().Name),
            (nameof(loop.EvaluateEvery), loop.EvaluateEvery), (nameof(loop.EvaluateLosses), loop.EvaluateLosses), (nameof(loop.EvaluateTrainingSet), loop.EvaluateTrainingSet),
            (nameof(loop.SkipTraining), loop.SkipTraining), ("Progress.Iteration", loop.Model.Progress.Iteration),
            (nameof(loop.Checkpoints), loop.Checkpoints is { } saves ? (saves.EverySteps, saves.EveryEpochs, saves.ContinueStopped) : null),
            .. loop.Losses.Select(loss => ($"the weight of the loss '{loss.Key}'", (object?)loss.Value.Weight)),
            .. loop.Model.Slot.Existing is { } optimizer && !loop.SkipTraining && !loop.IgnoresSchedules
                ? OfOptimizer(optimizer, loop.Model.Schedule, loop.Context.Config, "the optimizer") : [],
            .. (loop.Model.Slot.Existing?.Groups ?? []).Index().SelectMany(group => OfGroup(group.Item, Invariant($"group {group.Index}"))),
        ];

    private static IEnumerable<(string Name, object? Value)> OfOptimizer(IOptimizer optimizer, Schedule? schedule, RunConfig config, string name) =>
        optimizer is SeveralOptimizers several
            ? several.Members.Index().SelectMany(member =>
                OfOptimizer(member.Item, several.Recipe.Parts[member.Index].Schedule ?? schedule, config, Invariant($"optimizer {member.Index}")))
            : [(name, optimizer.Kind()), ($"the schedule of {name}", schedule is null ? null : Sample(schedule, optimizer.Groups[0].BaseLearningRate, config))];

    // A schedule is a function, so only its values can be compared. The middle is no good: a line and a cosine cross there.
    private static string Sample(Schedule schedule, double baseRate, RunConfig config)
    {
        long? length = schedule.Unit == ScheduleUnit.Step ? config.TotalSteps : config.TotalEpochs;
        long time = length * 2 / 3 ?? 1;
        return Invariant($"at {schedule.RateAt(new SchedulePoint(baseRate, time, length)):G6} in {(schedule.Unit == ScheduleUnit.Step ? "step" : "epoch")} {time}");
    }

    private static IEnumerable<(string Name, object? Value)> OfGroup(ParameterGroup group, string name) =>
    [
        ($"the learning rate of {name}", group.BaseLearningRate), ($"the momentum of {name}", group.Momentum), ($"the weight decay of {name}", group.WeightDecay),
        .. group.Names.Zip(group.Parameters, (parameter, tensor) => ($"requires_grad of '{parameter}' in {name}", (object?)tensor.requires_grad)),
    ];
}
