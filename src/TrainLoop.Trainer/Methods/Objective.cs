using TrainLoop.Auc;

namespace TrainLoop.Trainer;

/// <summary>The loss and the optimizer that a configuration names. They are looked up apart, so any pair can be tried.</summary>
internal sealed class Objective
{
    // The data settles these, but configurations for LibAUC may have them.
    private static readonly string[] Sizes = ["data_len", "data_length", "pos_len", "num_labels"], RankingSizes = ["num_item", "N", "num_user", "num_pos"];

    private readonly object _loss;
    private readonly Setting _shares;

    public Objective(TrainerConfig config)
    {
        Setting training = config.Root["training"], options = training["loss_kwargs"];
        string name = training["loss"].AsChoice(Method.LossNames);
        bool hasMode = Method.IsPartial(name);
        LossPart = Method.Find(name, mode: hasMode ? options["mode"].AsChoice(Method.Modes, "1w") : "").Loss;
        OptimizerPart = Method.Find(training["optimizer"].AsChoice(Method.OptimizerNames)).Optimizer!;
        _loss = name == Method.Ranking ? LossPart.Create(options, options["num_item"].AsInt(), RankingSizes)
            : LossPart.Create(options, null, [.. LossPart.Keys.Count > 0 ? Sizes : [], .. hasMode ? ["mode"] : Array.Empty<string>()]);
        Optimizer = (OptimizerRecipe)OptimizerPart.Create(training["optimizer_kwargs"], _loss);
        Binder.Set(Optimizer, nameof(AucOptimizerRecipe.Seed), config.Training.Seed);
        if (Optimizer is ClippedOptimizerRecipe { Mode: OptimizerMode.Sgd, Nesterov: true } and ({ Momentum: 0 } or { Dampening: not 0 }))
            throw training["optimizer_kwargs"]["nesterov"].Mistake("needs a momentum above 0 and no dampening. Set them, for example to 0.9 and 0.");
        _shares = options["imratio"];
    }

    public MethodPart LossPart { get; }

    public MethodPart OptimizerPart { get; }

    public OptimizerRecipe Optimizer { get; }

    public bool IsRanking => _loss is NdcgLoss;

    /// <summary>Differs between objectives that cannot take up each other's state.</summary>
    public string Kind => $"{LossPart.Name} {LossPart.Modes.FirstOrDefault()}".TrimEnd() + $" with {OptimizerPart.Name}"
        + (Optimizer is ClippedOptimizerRecipe clipped ? $" in mode {clipped.Mode.ToString().ToLowerInvariant()}" : "");

    public ILoss<SupervisedBatch> LossFor(int labels, ISampler? sampler)
    {
        if (_shares.Items.Count is > 1 and int count && count != labels)
            throw _shares.Mistake($"has {Counted(count, "value")}, and the data has {Counted(labels, "label")}. Give one value, or one for each label.");
        if (_loss is AucLoss)
        {
            Binder.Set(_loss, nameof(AucLoss.LabelCount), labels);
            Binder.Set(_loss, nameof(AucLoss.ActiveLabels), sampler is TriSampler blocks ? new Func<IReadOnlyList<long>, IReadOnlyList<int>>(blocks.LabelsOf) : null);
        }

        return _loss is NdcgLoss ranking ? new OfRankingBatches(ranking) : (ILoss<SupervisedBatch>)_loss;
    }

    private sealed class OfRankingBatches(NdcgLoss loss) : ILoss<SupervisedBatch>, IStateful
    {
        public bool TrainingOnly => loss.TrainingOnly;

        public bool NeedsWholeBatch => loss.NeedsWholeBatch;

        public Tensor Compute(SupervisedBatch batch) => loss.Compute(batch as RankingBatch
            ?? throw new TrainerException($"{Method.Ranking} ranks the items of queries, and this dataset has none. Choose another loss, or supply RankingBatches from a program."));

        public void SaveState(StateBag state) => loss.SaveState(state);

        public void LoadState(StateBag state) => loss.LoadState(state);
    }
}
