using TrainLoop.Scores;

namespace TrainLoop.Reporting;

/// <summary>Listens to one pass for its confusion matrix and its worst samples.</summary>
internal sealed class Review(int worstCount, IReadOnlyList<string>? classes) : Callback
{
    private const int MaxClasses = 4096;

    private readonly SampleSelection _worst = new(worstCount, classes);
    private readonly List<(int Truth, int Predicted)> _decisions = [];
    private bool _hasOtherTargets;

    public override void OnEvalBatchEnd(IRunContext run, IMiniBatch batch)
    {
        if (run.IsCutShort || SupervisedView.Of(batch) is not { Count: > 0 } view)
            return;
        double[]? losses = view.HasClasses ? ClassLosses(view) : view.Target.NumberOfElements == view.Output.NumberOfElements ? ValueLosses(view) : null;
        if (losses is not null)
            _worst.Offer(batch, view, (row, _) => -losses[row]);
    }

    /// <summary>Every rank must call.</summary>
    public ReportedRun AddTo(ReportedRun run, IProcessGroup world)
    {
        (int Truth, int Predicted)[] decisions = world.Gather<(int, int)>([.. _decisions], "the report");
        bool classifies = !world.Gather<bool>([_hasOtherTargets], "the report").Contains(true) && decisions.Length > 0 && decisions.All(pair => Math.Max(pair.Truth, pair.Predicted) < MaxClasses);
        using DisposeScope scope = NewDisposeScope();
        Tensor Column(Func<(int Truth, int Predicted), long> pick) => tensor(decisions.Select(pick).ToArray());
        return run with
        {
            Worst = [.. _worst.Gather(world).Where(sample => !double.IsPositiveInfinity(sample.Key))],
            Confusion = classifies ? ConfusionMatrix.Of(Column(pair => pair.Truth), Column(pair => pair.Predicted), threshold: null) : null,
        };
    }

    /// <summary>Cross-entropy; for a label that marks padding, less than any loss.</summary>
    private double[] ClassLosses(SupervisedView view)
    {
        Tensor labels = view.Target.reshape(view.Count, 1).to(ScalarType.Int64), inRange = labels.Clamped(0, view.Output.size(1) - 1).to(ScalarType.Int64);
        double[] truth = labels.ShownValues(), predicted = view.Output.argmax(1).ShownValues();
        double[] losses = view.Output.to(ScalarType.Float32).log_softmax(1).gather(1, inRange).neg().ShownValues();
        for (int row = 0; row < truth.Length; row++)
        {
            if (truth[row] >= 0 && truth[row] < view.Output.size(1))
                _decisions.Add(((int)truth[row], (int)predicted[row]));
            else
                losses[row] = double.NegativeInfinity;
        }

        return losses;
    }

    /// <summary>Binary cross-entropy for one logit with targets of 0 and 1; otherwise the mean squared error.</summary>
    private double[] ValueLosses(SupervisedView view)
    {
        (double Target, double Output)[] pairs = [.. view.Target.ShownValues().Zip(view.Output.ShownValues())];
        if (pairs.Length == view.Count && pairs.All(pair => pair.Target is 0 or 1))
        {
            _decisions.AddRange(pairs.Select(pair => ((int)pair.Target, pair.Output >= 0 ? 1 : 0)));
            return [.. pairs.Select(pair => Math.Max(pair.Output, 0) - (pair.Output * pair.Target) + Math.Log(1 + Math.Exp(-Math.Abs(pair.Output))))];
        }

        _hasOtherTargets = true;
        return [.. pairs.Chunk(pairs.Length / view.Count).Select(row => row.Average(pair => Math.Pow(pair.Output - pair.Target, 2)))];
    }
}
