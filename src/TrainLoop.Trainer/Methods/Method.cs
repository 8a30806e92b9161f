using TrainLoop.Auc;

namespace TrainLoop.Trainer;

/// <summary>A loss with the optimizer that is made for it, under the names of a configuration, and the values worth trying for each.</summary>
/// <param name="Loss">The loss.</param>
/// <param name="Optimizer">Its optimizer, if it has one of its own.</param>
public sealed record Method(MethodPart Loss, MethodPart? Optimizer)
{
    internal const string Partial = "pAUCLoss", Ranking = "NDCGLoss";

    private static readonly SearchDimension Rate = Range("lr", 1e-4, 0.1, isLog: true), Decay = Range("weight_decay", 0, 2e-4), Momentum = Range("momentum", 0.8, 0.99),
        EpochDecay = Range("epoch_decay", 0, 0.01), FewMargins = Choice("margin", "0.6", "0.8", "1"), Margins = Choice("margin", "0.1", "0.3", "0.5", "0.7", "0.9", "1"),
        Gamma = Range("gamma", 0, 1), Lambda = Range("Lambda", 0.1, 10, isLog: true);

    private static readonly string[] MarginKeys = ["margin", "version", "imratio", "libauc_compatible"], PairKeys = ["margin", "surr_loss"],
        CommonKeys = ["lr", "clip_value", "weight_decay", "epoch_decay"], AdamKeys = ["betas", "eps", "amsgrad"], SgdKeys = ["momentum", "dampening", "nesterov"],
        ModeKeys = [.. CommonKeys, "mode", .. SgdKeys, .. AdamKeys];

    private static readonly MethodPart CrossEntropy = new("CrossEntropyLoss", _ => TrainLoop.Loss.BinaryCrossEntropy(), [], []) { Aliases = ["BCEWithLogitsLoss", "BinaryCrossEntropy"] };

    private static readonly Method[] All =
    [
        new(new("AUCMLoss", _ => new AucMarginLoss(), MarginKeys, [FewMargins]) { MultiLabelName = "MultiLabelAUCMLoss" },
            new("PESG", loss => new Pesg(loss as AucMarginLoss), [.. CommonKeys, "mode", "momentum", .. AdamKeys], [Rate, Decay, Momentum, EpochDecay])),
        new(new("CompositionalAUCLoss", _ => new CompositionalAucLoss(), [.. MarginKeys, "k"], [FewMargins, Choice("k", "1", "2", "4")]),
            new("PDSCA", loss => new Pdsca(loss as AucMarginLoss), [.. CommonKeys, "lr0", "beta1", "beta2", "libauc_compatible"], [Rate, Decay, EpochDecay])),
        new(new("APLoss", _ => new AveragePrecisionLoss(), [.. PairKeys, "gamma", "top_k"], [FewMargins, Gamma]) { MultiLabelName = "mAPLoss" }, Clipped<Soap>("SOAP", Rate)),
        new(PartialAuc<PartialAucCvarLoss>(["SOPA"], "pAUC_CVaR_Loss", ["beta", "eta"], Choice("beta", "0.2"), Range("eta", 0.01, 10, isLog: true)), Clipped<Sopa>("SOPA", Rate)),
        new(PartialAuc<PartialAucDroLoss>(["SOPAs", "1w"], "pAUC_DRO_Loss", ["gamma", "Lambda"], Gamma, Lambda), Clipped<Sopas>("SOPAs", Rate)),
        new(PartialAuc<TwoWayPartialAucKlLoss>(["SOTAs", "2w"], "tpAUC_KL_Loss", ["gammas", "Lambda", "tau", "libauc_compatible"],
            Lambda, Range("tau", 0.1, 10, isLog: true), Choice("gammas", "[0.1, 0.1]", "[0.5, 0.5]", "[0.9, 0.9]")), Clipped<Sotas>("SOTAs", Rate)),
        new(new("tpAUC_CVaR_loss", _ => new TwoWayPartialAucCvarLoss(), ["threshold", "surr_loss", "alpha", "beta_0", "beta_1", "theta_0", "theta_1"],
            [Thirds("threshold"), Thirds("theta_0"), Thirds("theta_1"), Rate with { Key = "alpha" }, Rate with { Key = "beta_0" }, Rate with { Key = "beta_1" }]) { Modes = ["STACO"] },
            Clipped<Staco>("STACO", Rate with { High = 0.01 })),
        new(new(Ranking, items => new NdcgLoss(items as int? ?? 1), ["margin", "surrogate_loss", "gamma0", "gamma1", "eta0", "topk", "topk_version", "tau_1", "tau_2", "sigmoid_alpha"],
            [Margins, Gamma with { Key = "gamma0" }, Choice("gamma1", "0.9"), Range("eta0", 1e-3, 0.1, isLog: true), Range("sigmoid_alpha", 1, 2)]), Clipped<Song>("SONG", Rate)),
        new(CrossEntropy, new("SGD", _ => new ClippedSgd(), [.. CommonKeys, .. SgdKeys], [Rate, Decay, Choice("momentum", "0", "0.9")])),
        new(CrossEntropy, new("Adam", _ => new ClippedAdam(), [.. CommonKeys, .. AdamKeys], [Rate, Decay])),
        new(new("BCELoss", _ => new ScoreCrossEntropyLoss(), [], []), null),
        new(new("MSELoss", _ => TrainLoop.Loss.MeanSquaredError(), [], []) { Aliases = ["MeanSquaredError"] }, null),
        new(new("L1Loss", _ => TrainLoop.Loss.MeanAbsoluteError(), [], []) { Aliases = ["MeanAbsoluteError"] }, null),
    ];

    /// <summary>Every name of a loss or an optimizer that a configuration may use.</summary>
    public static IReadOnlyList<string> Names => [.. LossNames, .. OptimizerNames];

    internal static string[] LossNames => [.. All.SelectMany(method => method.Loss.Names).Distinct()];

    internal static string[] OptimizerNames => [.. All.SelectMany(method => method.Optimizer?.Names ?? [])];

    internal static string[] Modes => [.. All.SelectMany(method => method.Loss.Modes)];

    /// <summary>The pair that has a loss or an optimizer of this name, in any case.</summary>
    /// <param name="name">Such as <c>AUCMLoss</c> or <c>PESG</c>.</param>
    /// <param name="multiLabel">Whether the loss is to have the name of its form for several labels.</param>
    /// <param name="mode">Which loss <c>pAUCLoss</c> means: <c>SOPA</c>, <c>SOPAs</c> or <c>1w</c>, <c>SOTAs</c> or <c>2w</c>, or <c>STACO</c>.</param>
    /// <exception cref="TrainerException">There is no such name or mode.</exception>
    public static Method Find(string name, bool multiLabel = false, string mode = "1w")
    {
        static bool Has(IEnumerable<string>? names, string name) => names?.Contains(name, StringComparer.OrdinalIgnoreCase) == true;
        Method method = IsPartial(name)
            ? Array.Find(All, method => Has(method.Loss.Modes, mode)) ?? throw new TrainerException($"{Partial} has no mode {Shown(mode)}. {Suggest(mode, Modes)}")
            : Array.Find(All, method => Has(method.Loss.Names, name) || Has(method.Optimizer?.Names, name))
                ?? throw new TrainerException($"There is no loss or optimizer {Shown(name)}. {Suggest(name, Names)}");
        return multiLabel && method.Loss.MultiLabelName is { } several ? method with { Loss = method.Loss with { Name = several } } : method;
    }

    internal static bool IsPartial(string name) => name.Equals(Partial, StringComparison.OrdinalIgnoreCase) || name.Equals($"MultiLabel{Partial}", StringComparison.OrdinalIgnoreCase);

    private static SearchDimension Range(string key, double low, double high, bool isLog = false) => new(key) { Low = low, High = high, IsLog = isLog };

    private static SearchDimension Choice(string key, params string[] choices) => new(key) { Choices = choices };

    private static SearchDimension Thirds(string key) => Choice(key, "0.3", "0.5", "0.7");

    private static MethodPart Clipped<T>(string name, SearchDimension rate)
        where T : ClippedOptimizerRecipe, new() => new(name, _ => new T(), ModeKeys, [rate, Decay, Momentum]);

    private static MethodPart PartialAuc<T>(string[] modes, string ownName, string[] keys, params SearchDimension[] space)
        where T : PairwiseLoss, new() => new(Partial, _ => new T(), [.. PairKeys, .. keys], [Margins, .. space]) { MultiLabelName = $"MultiLabel{Partial}", Aliases = [ownName], Modes = modes };
}
