namespace TrainLoop.Trainer;

/// <summary>The checked values of a configuration's <c>training</c> section.</summary>
public sealed class TrainingArguments
{
    private const int LargestBatch = 1 << 20, MostWorkers = 256;

    internal TrainingArguments(Setting training)
    {
        Seed = training["SEED"].AsInt(least: 0);
        BatchSize = training["batch_size"].AsInt(least: 2, most: LargestBatch);
        EvalBatchSize = training["eval_batch_size"].AsInt(most: LargestBatch);
        SamplingRate = training["sampling_rate"].AsShare(0.5);
        Epochs = training["epochs"].AsInt();
        DecayEpochs = [.. training["decay_epochs"].Items.Select(EpochOf).Distinct().Order()];
        DecayFactor = training["decay_factor"].AsNumber() is > 0 and double factor ? factor : throw training["decay_factor"].Mistyped("a number above 0");
        Workers = training["num_workers"].AsInt(least: 0, most: MostWorkers);
        Resumes = training["resume_from_checkpoint"].AsFlag(true);
        SaveEvery = training["save_checkpoint_every"].AsInt();
        ProjectName = training["project_name"].AsText();
        ExperimentName = training["experiment_name"].AsText();
        if (ExperimentName.Trim() is "" or "." or ".." || ExperimentName.AsSpan().ContainsAny("/\\\0"))
            throw training["experiment_name"].Mistyped("the name of one folder, and set output_path for the rest");
        Folder = Path.Combine(training["output_path"].AsPath(), ExperimentName);
        Verbosity = training["verbose"].AsInt(least: 0, most: 2);
        EvaluatesTrainingSet = training["evaluate_training_set"].AsFlag();
    }

    /// <summary>The source of all randomness: the split, the first weights, the batches and augmentation.</summary>
    public int Seed { get; }

    /// <summary>The samples of a training step.</summary>
    public int BatchSize { get; }

    /// <summary>The samples of an evaluation batch.</summary>
    public int EvalBatchSize { get; }

    /// <summary>The share of positives in a training batch.</summary>
    public double SamplingRate { get; }

    /// <summary>The length of the run.</summary>
    public int Epochs { get; }

    /// <summary>The epochs, from 0, at whose start the learning rate is divided by <see cref="DecayFactor"/>.</summary>
    public IReadOnlyList<int> DecayEpochs { get; }

    /// <summary>What a decay divides the learning rate by.</summary>
    public double DecayFactor { get; }

    /// <summary>The threads that load batches ahead.</summary>
    public int Workers { get; }

    /// <summary>Whether a run carries on from the checkpoints in its folder.</summary>
    public bool Resumes { get; }

    /// <summary>The epochs between the checkpoints that are kept for good.</summary>
    public int SaveEvery { get; }

    /// <summary>The project's name at a tracker.</summary>
    public string ProjectName { get; }

    /// <summary>The run's name.</summary>
    public string ExperimentName { get; }

    /// <summary>The full path of the run's folder: <c>output_path/experiment_name</c>.</summary>
    public string Folder { get; }

    /// <summary>0 for no output, 1 for a progress bar, 2 for a line per epoch.</summary>
    public int Verbosity { get; }

    /// <summary>Whether the metrics are also taken on the training set after each epoch.</summary>
    public bool EvaluatesTrainingSet { get; }

    /// <summary>1 is an epoch, and 1.0 a share of the run.</summary>
    private int EpochOf(Setting decay) => !decay.AsText().AsSpan().ContainsAny(".eE") ? decay.AsInt(least: 0)
        : decay.AsNumber() is >= 0 and <= 1 and double share ? (int)Math.Floor(share * Epochs)
        : throw decay.Mistyped("a whole epoch such as 20, or a share of the run from 0.0 to 1.0");
}
