namespace TrainLoop.Trainer;

/// <summary>A finished run's model, which reads new files the way its training data was read. Only the run's folder is needed.</summary>
public sealed class SavedRun : IDisposable
{
    private readonly RunManifest _description;
    private readonly TrainerConfig _config;
    private readonly TopLevelModule<SupervisedBatch> _model;

    /// <summary>Loads the model from a run's folder.</summary>
    /// <param name="folder">The folder <c>output_path/experiment_name</c>.</param>
    /// <param name="registry">Has the run's model, if a program added that.</param>
    /// <exception cref="TrainerException">The folder holds no finished run.</exception>
    public SavedRun(string folder, Registry? registry = null)
    {
        var files = new RunFolder(Path.GetFullPath(folder));
        _description = RunManifest.Read(files);
        _config = _description.ToConfig(files);
        Setting data = _config.Root["dataset"]["kwargs"];
        Files = [files.Description, files.Model, files.Result, files.History, files.Config,
            .. Enum.GetValues<Split>().Select(split => data[split.Prefix()]).Where(file => file.Scalar is { Length: > 0 }).Select(file => file.AsPath())];
        if (!File.Exists(files.Model))
            throw new TrainerException($"The run in {files.Root} has no model yet. Train again with the same configuration, and it carries on to its end.");
        nn.Module network = (registry ?? new()).Build(_config, _description.Input, _description.Labels.Length, isNew: false);
        _model = new TopLevelModule<SupervisedBatch>(network, ConfiguredModels.ForwardOf(network));
        _model.Load(files.Model, weightsOnly: true);
    }

    /// <summary>What predictions must not be written over.</summary>
    internal string[] Files { get; }

    /// <summary>Scores every sample of a file. It needs the columns that the model reads, in any order, and no label.</summary>
    /// <param name="path">A table or, for a graph model, a file or folder of graphs.</param>
    /// <param name="options">Keys of <c>dataset.kwargs</c> that differ from training's, such as <c>delimiter</c> or <c>image_root</c>.</param>
    /// <exception cref="TrainerException">The file has a mistake.</exception>
    public PredictionTable Predict(string path, IReadOnlyDictionary<string, string>? options = null)
    {
        List<string> notes = [];
        LabelledDataset data = _description.Input.ReadUnlabelled(path, TrainerConfig.Overridden(_config.Root["dataset"]["kwargs"], options), notes);
        var loop = new EvalLoop<SupervisedBatch>(data, _model) { BatchSize = _config.Training.EvalBatchSize, Workers = _config.Training.Workers, DefaultCallbacks = DefaultCallbacks.None };
        return PredictionTable.Of(loop, _description.Labels, notes);
    }

    /// <summary>Frees the model.</summary>
    public void Dispose()
    {
        _model.Dispose();
        _model.Model.Dispose();
    }
}
