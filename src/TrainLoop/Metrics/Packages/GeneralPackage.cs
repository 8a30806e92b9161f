namespace TrainLoop.Scores;

/// <summary>A package from metrics or functions. <see cref="ArrayMetrics.Named"/> makes any loop metric or loss fit.</summary>
public class GeneralPackage : ResultPackage
{
    private readonly Func<PackageInput, ScoreSet>[] _parts;

    /// <summary>A value for each metric, under its name.</summary>
    /// <exception cref="ArgumentException">There is none, or a name is repeated.</exception>
    public GeneralPackage(params IEnumerable<ResultMetric> metrics)
        : this(ScoreSet.Distinct(metrics.Select(metric => ((metric ?? throw new ArgumentNullException(nameof(metrics))).Name, metric))).Values.Select(PartOf))
    {
    }

    /// <summary>The values of some functions.</summary>
    /// <exception cref="ArgumentException">There is none.</exception>
    public GeneralPackage(params IEnumerable<Func<PackageInput, ScoreSet>> functions)
    {
        _parts = [.. functions];
        if (_parts.Length == 0 || _parts.Any(part => part is null))
            throw new ArgumentException("The package has nothing to compute. Give it at least one metric or function, and no null.", nameof(functions));
    }

    /// <summary>Empty, so that the results keep their keys in a sum of packages; a subclass has its type's name.</summary>
    public override string Name => GetType() == typeof(GeneralPackage) ? "" : base.Name;

    /// <inheritdoc/>
    protected sealed override ScoreSet Compute(PackageInput input) => _parts.Select(part => part(input)).Aggregate((all, next) => all + next);

    private static Func<PackageInput, ScoreSet> PartOf(ResultMetric metric) => input => new((metric.Name, metric.Compute(input.Truth, input.Predictions)));
}

/// <summary><c>Accuracy</c>, <c>ROC_AUC</c>, <c>PrecisionRecall_AUC</c> and <c>F1_score</c>.</summary>
/// <param name="threshold">The probability from which a score counts as positive.</param>
public sealed class BinaryClassificationPackage(double threshold = 0.5)
    : GeneralPackage(Metric.Accuracy(threshold), Metric.Auroc(), Metric.PrecisionRecallAuc(), Metric.F1(threshold: threshold));

/// <summary><c>Accuracy</c>, of a score for each class or of predicted labels.</summary>
public sealed class ClassificationPackage() : GeneralPackage(Metric.Accuracy(threshold: null));

/// <summary><c>Mean_squared_error</c> and <c>Mean_absolute_error</c>.</summary>
public sealed class RegressionPackage() : GeneralPackage(Metric.MeanSquaredError(), Metric.MeanAbsoluteError());
