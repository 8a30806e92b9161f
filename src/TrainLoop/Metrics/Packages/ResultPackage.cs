using System.Collections.ObjectModel;

namespace TrainLoop.Scores;

/// <summary>What a <see cref="ResultPackage"/> is computed from.</summary>
/// <param name="Truth">A row for each sample.</param>
/// <param name="Predictions">A row for each sample.</param>
/// <param name="Hyperparameters">The run's settings, if the caller gave any.</param>
/// <param name="Extras">Anything else: in a loop, the batches' other tensors as tables, and <c>loss</c> if the package asks for it.</param>
public sealed record PackageInput(NumberTable Truth, NumberTable Predictions, IReadOnlyDictionary<string, object?> Hyperparameters, IReadOnlyDictionary<string, object?> Extras)
{
    internal const string LossKey = "loss";

    /// <summary>The mean loss, for a package with <see cref="ResultPackage.NeedsLoss"/>.</summary>
    /// <exception cref="InvalidOperationException">There is none.</exception>
    public double Loss => Extras.GetValueOrDefault(LossKey) is IConvertible loss and not string ? loss.ToDouble(null)
        : throw new InvalidOperationException("The package reads the loss, but got none. Override NeedsLoss for a loop, and otherwise pass a number under 'loss' in the extras.");
}

/// <summary>A recipe for several results from one set of truth and predictions. It keeps no state. A subclass writes <see cref="Compute"/>.</summary>
public abstract class ResultPackage
{
    /// <summary>The group under which <c>+</c> puts the results; by default the type's name without "Package". An empty one makes no group.</summary>
    public virtual string Name => NameOf(GetType()) is var type && type.EndsWith("Package", StringComparison.Ordinal) ? type[..^"Package".Length] : type;

    /// <summary>Whether a loop also takes the split's loss, for <see cref="PackageInput.Loss"/>.</summary>
    public virtual bool NeedsLoss => false;

    /// <summary>A package of one metric.</summary>
    public static implicit operator ResultPackage(ResultMetric metric) => new GeneralPackage(metric);

    /// <summary>A package that gives values which are known already.</summary>
    public static implicit operator ResultPackage(ScoreSet values) => values is null ? throw new ArgumentNullException(nameof(values)) : new GeneralPackage(_ => values);

    /// <summary>The results of both, each as <c>name/key</c>. A repeated name is numbered from 2.</summary>
    public static ResultPackage operator +(ResultPackage first, ResultPackage second) => new Combined([.. Combined.PartsOf(first), .. Combined.PartsOf(second)], grouped: true);

    /// <summary>The results of both under their own keys. A repeated key throws when they are evaluated.</summary>
    public ResultPackage Merge(ResultPackage other) => new Combined([this, other ?? throw new ArgumentNullException(nameof(other))], grouped: false);

    /// <summary>The results for whole arrays, which are not changed.</summary>
    /// <exception cref="ArgumentException">The arrays are empty or differ in length.</exception>
    public ScoreSet Evaluate(
        NumberTable truth, NumberTable predictions, IReadOnlyDictionary<string, object?>? hyperparameters = null, IReadOnlyDictionary<string, object?>? extras = null)
    {
        NumberTable.RequirePair(truth, predictions, NameOf(GetType()));
        return Checked(new(truth, predictions, hyperparameters ?? ReadOnlyDictionary<string, object?>.Empty, extras ?? ReadOnlyDictionary<string, object?>.Empty));
    }

    /// <summary>Computes the results.</summary>
    protected abstract ScoreSet Compute(PackageInput input);

    private ScoreSet Checked(PackageInput input) => Compute(input) ?? throw new InvalidOperationException($"{NameOf(GetType())} returned null. Return a ScoreSet.");

    private sealed class Combined(ResultPackage[] parts, bool grouped) : ResultPackage
    {
        public override string Name => grouped ? "" : parts[0].Name;

        public override bool NeedsLoss => parts.Any(part => part.NeedsLoss);

        private ResultPackage[]? Groups => grouped ? parts : null;

        public static ResultPackage[] PartsOf(ResultPackage package) => (package as Combined)?.Groups ?? [package ?? throw new ArgumentNullException(nameof(package))];

        protected override ScoreSet Compute(PackageInput input) => parts.Select((part, index) => part.Checked(input).Under(GroupOf(index))).Aggregate((all, next) => all + next);

        private string GroupOf(int index)
        {
            string name = grouped ? parts[index].Name : "";
            int earlier = parts.Take(index).Count(part => part.Name == name);
            return name.Length == 0 || earlier == 0 ? name : Invariant($"{name}_{earlier + 1}");
        }
    }
}
