namespace TrainLoop.Trainer;

/// <summary>The datasets and models that a configuration can name, in any case. A program may add its own, or replace ours.</summary>
public sealed class Registry
{
    /// <summary>The built-in datasets and models.</summary>
    public Registry()
    {
        Datasets["csv"] = TableDatasets.Csv;
        Datasets["images"] = TableDatasets.Images;
        Datasets["text"] = TableDatasets.Texts;
        Datasets["cifar10"] = PackedImages.Cifar10;
        foreach (string name in (string[])["pneumoniamnist", "breastmnist", "chestmnist"])
            Datasets[name] = request => PackedImages.MedMnist(name, request);
        Datasets["chexpert"] = MedicalImages.CheXpert;
        Datasets["ddsm"] = MedicalImages.Ddsm;
        Datasets["melanoma"] = MedicalImages.Melanoma;
        foreach (string name in GraphDatasets.Names)
            Datasets[name] = request => GraphDatasets.Load(name, request);
        foreach (string name in ConfiguredModels.Names)
            Models[name] = request => ConfiguredModels.Build(name, request);
    }

    /// <summary>The functions that read a dataset, by <c>dataset.name</c>.</summary>
    public IDictionary<string, Func<DataRequest, TrainerData>> Datasets { get; } = new OrderedDictionary<string, Func<DataRequest, TrainerData>>(StringComparer.OrdinalIgnoreCase);

    /// <summary>The functions that build a model, by <c>model.name</c>. It maps a batch's input, or its graphs, to logits.</summary>
    public IDictionary<string, Func<ModelRequest, nn.Module>> Models { get; } = new OrderedDictionary<string, Func<ModelRequest, nn.Module>>(StringComparer.OrdinalIgnoreCase);

    /// <summary>Reads the dataset that a configuration names.</summary>
    /// <exception cref="TrainerException">A name, an option or a file has a mistake.</exception>
    public TrainerData Load(TrainerConfig config)
    {
        Setting dataset = (config ?? throw new ArgumentNullException(nameof(config))).Root["dataset"];
        string[] splits = [.. dataset["eval_splits"].Items.Select(split => split.AsChoice([DataRequest.Validation, DataRequest.Test])).Distinct()];
        return Datasets[dataset["name"].AsChoice(Datasets.Keys)](new DataRequest(dataset["kwargs"], splits, config.Training.Seed) { Model = config.Root["model"] });
    }

    internal nn.Module Build(TrainerConfig config, InputFormat input, int outputs, bool isNew)
    {
        Setting options = config.Root["model"];
        using IDisposable generator = TorchRandom.Borrow();
        TorchRandom.Reseed((ulong)config.Training.Seed, CPU);
        return Models[options["name"].AsChoice(Models.Keys, ConfiguredModels.DefaultFor(input))](new ModelRequest(options, input.Shape(), outputs) { Input = input, IsNew = isNew });
    }
}
