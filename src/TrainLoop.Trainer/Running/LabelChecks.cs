using TrainLoop.Auc;

namespace TrainLoop.Trainer;

/// <summary>Finds labels that cannot be trained on or scored, before the first step and in a configuration's own words.</summary>
internal static class LabelChecks
{
    public static void Require(TrainerData data, Setting tasks)
    {
        int labels = data.Train.LabelCount;
        if (tasks.HasValue && tasks.AsInt() != labels)
            throw tasks.Mistake(Invariant($"is {tasks.AsInt()}, but the data has {Counted(labels, "label")}. Remove it: it follows from the data."));
        if (Enumerable.Range(0, labels).FirstOrDefault(label => !HasBoth(data.Train, label), -1) is >= 0 and int lacking)
            throw new TrainerException($"The training set lacks positives or negatives for the label {Shown(data.Labels[lacking].Name)}. Training needs samples of both classes.");
        foreach ((string split, LabelledDataset set) in data.Evaluation)
        {
            if (set.LabelCount != labels)
                throw new TrainerException($"The {split} set has {Counted(set.LabelCount, "label")}, and the training set has {Counted(labels, "label")}. Give both the same.");
            if (!Enumerable.Range(0, labels).Any(label => HasBoth(set, label)))
                throw new TrainerException($"The {split} set, of {Counted(set.Count, "sample")}, lacks positives or negatives, so nothing can be ranked. Give it samples of both classes.");
        }
    }

    public static ISampler Sampler(LabelledDataset train, TrainerConfig config)
    {
        using Tensor labels = train.Targets();
        double rate = config.Training.SamplingRate;
        ISampler sampler = train.LabelCount == 1 ? new DualSampler(labels) { SamplingRate = rate } : new TriSampler(labels) { SamplingRate = rate };
        try
        {
            sampler.BatchCount(new SamplerRequest(train.Count, config.Training.BatchSize));
            return sampler;
        }
        catch (InvalidOperationException)
        {
            throw config.Root["training"]["batch_size"].Mistake(Invariant(
                $"is {config.Training.BatchSize}, and the {train.Count} training samples do not fill an epoch of such batches. Set it to {Math.Max(2, train.Count / train.LabelCount / 2)} or less."));
        }
    }

    private static bool HasBoth(LabelledDataset set, int label)
    {
        float[] classes = [.. set.Indices().Select(index => set.LabelOf(index, label)).Distinct().Take(3)];
        return classes.All(value => value is 0 or 1) ? classes.Length == 2
            : throw new TrainerException(Invariant($"A dataset has the label {classes.First(value => value is not (0 or 1))}. Give 1 for a positive and 0 for a negative."));
    }
}
