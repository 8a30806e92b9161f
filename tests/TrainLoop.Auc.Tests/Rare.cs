namespace TrainLoop.Auc.Tests;

/// <summary>Small data in which about one row in five is positive, and the methods that train on it.</summary>
internal static class Rare
{
    public static TheoryData<string> Methods => ["margin", "compositional", "precision", "cvar", "dro", "two-way-kl", "two-way-cvar"];

    /// <summary>Label k is positive where input k is large.</summary>
    public static (Tensor Inputs, Tensor Labels) Data(int rows, int labels = 1)
    {
        using var generator = new Generator(3);
        Tensor inputs = randn([rows, 4], generator: generator);
        return (inputs, inputs.narrow(1, 0, labels).gt(0.8).to(ScalarType.Float32));
    }

    public static (AucLoss Loss, AucOptimizerRecipe Optimizer) Method(string name, int labels = 1, Func<IReadOnlyList<long>, IReadOnlyList<int>>? tasks = null)
    {
        AucLoss loss = name switch
        {
            "margin" => new AucMarginLoss { LabelCount = labels, ActiveLabels = tasks },
            "compositional" => new CompositionalAucLoss { LabelCount = labels, ActiveLabels = tasks, K = 2 },
            "precision" => new AveragePrecisionLoss { LabelCount = labels, ActiveLabels = tasks },
            "cvar" => new PartialAucCvarLoss { LabelCount = labels, ActiveLabels = tasks },
            "dro" => new PartialAucDroLoss { LabelCount = labels, ActiveLabels = tasks },
            "two-way-kl" => new TwoWayPartialAucKlLoss { LabelCount = labels, ActiveLabels = tasks },
            _ => new TwoWayPartialAucCvarLoss { LabelCount = labels, ActiveLabels = tasks },
        };
        return (loss, loss switch
        {
            CompositionalAucLoss compositional => new Pdsca(compositional) { LearningRate = 0.5, LibAucCompatible = false },
            AucMarginLoss margin => new Pesg(margin) { LearningRate = 0.5 },
            _ => new Soap { LearningRate = 0.03, EpochDecay = 0.01 },
        });
    }

    public static TrainLoop<SupervisedBatch> Loop(string method, int labels = 1, int epochs = 3,
        string? folder = null, int workers = 0, int accumulate = 1, int seed = 0)
    {
        (Tensor inputs, Tensor targets) = Data(60, labels);
        var tri = labels == 1 ? null : new TriSampler(targets) { BatchSizePerLabel = 8, LabelsPerRound = 2 };
        (AucLoss loss, AucOptimizerRecipe optimizer) = Method(method, labels, tri is null ? null : tri.LabelsOf);
        manual_seed(1);
        var model = TopLevelModule.Supervised(new Mlp([4, 8], norm: MlpNorm.None, outputs: labels, dropout: 0.1), optimizer);
        var data = new SupervisedDataset(inputs, targets);
        return new(data, model)
        {
            Epochs = epochs,
            BatchSize = 16,
            Workers = workers,
            Accumulate = accumulate,
            Seed = seed,
            Sampler = tri ?? (ISampler)new DualSampler(targets),
            Losses = { ["auc"] = loss },
            Validation = new(data, model) { Metrics = { ["auroc"] = Metric.Auroc() } },
            Checkpoints = folder is null ? null : new(folder) { EveryEpochs = null },
            Callbacks = { new DecayAtEpochs(1, 2) { Factor = 1.5, InnerFactor = 2 } },
        };
    }
}
