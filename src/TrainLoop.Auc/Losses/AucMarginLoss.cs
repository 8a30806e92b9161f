using System.Diagnostics.CodeAnalysis;
using TorchSharp.Modules;

namespace TrainLoop.Auc;

/// <summary>The two forms of <see cref="AucMarginLoss"/>.</summary>
public enum AucMarginVersion
{
    /// <summary>Sums over the batch, weighted by the share of positives.</summary>
    V1,

    /// <summary>Means over each class, so that the share of positives plays no part.</summary>
    V2,
}

/// <summary>
/// The AUC-margin loss, for AUROC. It draws the positives' scores to a, the negatives' to b, and the two means a margin apart.
/// <see cref="Pesg"/> trains a, b and α along with the model.
/// </summary>
[SuppressMessage("ApiDesign", "RS0022", Justification = "The base class has no protected member to expose.")]
public class AucMarginLoss : AucLoss
{
    private const double LargestAlpha = 999;

    private static readonly string[] Names = ["a", "b", "alpha"];

    private Parameter[]? _variables;
    private bool _hasOptimizer, _hasWarnedOfOptimizer, _hasWarnedOfClass;

    /// <summary>How far the positives' mean score should lie above the negatives'.</summary>
    public double Margin { get; init => field = Require.NotNegative(value, nameof(Margin)); } = 1;

    /// <summary>The form of the loss.</summary>
    public AucMarginVersion Version { get; init => field = Ranges.Defined(value, nameof(Version)); }

    /// <summary>The share of positives in <see cref="AucMarginVersion.V1"/>: one for all labels, or one each. By default, each batch's own.</summary>
    public IReadOnlyList<double>? PositiveShare { get; init => field = value?.Select(share => Ranges.ProperShare(share, nameof(PositiveShare))).ToArray(); }

    /// <summary>Restores two faults of LibAUC 2.0.1: V2 with one label divides the negatives' sum by the batch size, and V1 with several ignores the margin.</summary>
    public bool LibAucCompatible { get; init; }

    /// <summary>Where the positives' scores are drawn, per label. The loss owns the tensor, and replaces it to follow the model's type and device.</summary>
    public Parameter A => Variables[0];

    /// <summary>Where the negatives' scores are drawn, per label.</summary>
    public Parameter B => Variables[1];

    /// <summary>The weight of the margin, per label.</summary>
    public Parameter Alpha => Variables[2];

    /// <summary>Whether the latest call gave the AUC-margin loss, rather than cross-entropy.</summary>
    internal virtual bool WasAucCall => true;

    /// <summary>Whether any call has.</summary>
    internal virtual bool HasHadAucCall => true;

    private Parameter[] Variables => _variables ??= Create(_ => zeros(LabelCount, ScalarType.Float64));

    /// <summary>Puts the variables beside a parameter of the model, and gives those that descend with it.</summary>
    internal (string Name, Tensor Parameter)[] Join(Tensor? neighbour)
    {
        _hasOptimizer = true;
        ScalarType type = neighbour?.dtype == ScalarType.Float64 ? ScalarType.Float64 : ScalarType.Float32;
        if (neighbour is not null && (A.dtype != type || !A.IsOn(neighbour.device)))
        {
            Parameter[] old = Variables;
            _variables = Create(index => old[index].detach().to(type, neighbour.device, copy: true));
            Array.ForEach(old, variable => variable.Dispose());
        }

        return [("(loss).a", A), ("(loss).b", B)];
    }

    /// <summary>α rises by a formula in a and b, and not along its gradient.</summary>
    internal void Ascend(double rate)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        Alpha.PlusInPlace(B.Minus(A).Minus(Alpha).Plus(Margin), 2 * rate).ClampInPlace(0, LargestAlpha);
        Alpha.grad = null;
    }

    private protected override Tensor InLoop(Tensor output, Tensor target, IReadOnlyList<long> indices)
    {
        if (!_hasOptimizer && !_hasWarnedOfOptimizer)
        {
            _hasWarnedOfOptimizer = true;
            Warn($"No optimizer trains the a, b and alpha of {Name}, so it only draws every score to 0. Give the model a Pesg or Pdsca that is made with this loss.");
        }

        return base.InLoop(output, target, indices);
    }

    private protected override void Check(LabelColumn column)
    {
        if (PositiveShare is { Count: not 1 } && PositiveShare.Count != LabelCount)
        {
            throw new InvalidOperationException(Invariant(
                $"PositiveShare has {PositiveShare.Count} values and LabelCount is {LabelCount}. Give one value, or one for each label."));
        }

        if (_hasWarnedOfClass || (column.PositiveRows.Length > 0 && column.NegativeRows.Length > 0))
            return;
        _hasWarnedOfClass = true;
        Warn(Lacks(column, column.PositiveRows.Length == 0 ? "positive" : "negative"));
    }

    private protected override Tensor OfLabel(LabelColumn column)
    {
        (Tensor positives, Tensor negatives) = (column.Positives(), column.Negatives());
        (Tensor a, Tensor b, Tensor alpha) = (Own(A), Own(B), Own(Alpha));

        // Both forms are one expression with other factors.
        double share = PositiveShare?[PositiveShare.Count == 1 ? 0 : column.Label] ?? (double)column.PositiveRows.Length / column.Count;
        (double perPositive, double perNegative, double scale) = Version == AucMarginVersion.V1
            ? ((1 - share) / column.Count, share / column.Count, share * (1 - share))
            : (1.0 / Math.Max(1, column.PositiveRows.Length), 1.0 / Math.Max(1, column.NegativeRows.Length), 1);
        double margin = LibAucCompatible && Version == AucMarginVersion.V1 && LabelCount > 1 ? 1 : Margin;
        double perNegativeInGap = LibAucCompatible && Version == AucMarginVersion.V2 && LabelCount == 1 ? 1.0 / column.Count : perNegative;

        Tensor spread = positives.Minus(a).square().sum().Times(perPositive).Plus(negatives.Minus(b).square().sum(), perNegative);
        Tensor shortfall = negatives.sum().Times(perNegativeInGap).Plus(positives.sum(), -perPositive).Plus(scale * margin);
        return spread.Plus(alpha.mul(shortfall), 2).Plus(alpha.square(), -scale);

        Tensor Own(Tensor variable) => variable.select(0, column.Label).to(positives.dtype, positives.device);
    }

    private protected override void Save(StateBag state)
    {
        foreach ((string name, Parameter variable) in Names.Zip(Variables))
            state.Set(name, variable);
    }

    private protected override void Load(StateBag state)
    {
        using IDisposable noGradients = no_grad();
        foreach ((string name, Parameter variable) in Names.Zip(Variables))
            variable.copy_(state.GetTensor(name));
    }

    private static Parameter[] Create(Func<int, Tensor> value)
    {
        using DisposeScope scope = NewDisposeScope();
        return [.. Enumerable.Range(0, Names.Length).Select(index => (Parameter)nn.Parameter(value(index)).DetachFromDisposeScope())];
    }
}
