using TrainLoop.Scores;

namespace TrainLoop.Testing;

/// <summary>The checks of a loss, on given outputs and targets.</summary>
/// <param name="createLoss">Makes a new loss.</param>
/// <param name="outputs">What a model might say, with a row for each of a dozen or so samples.</param>
/// <param name="targets">Their targets. Include padding if the loss should pass over it.</param>
public sealed class LossChecks(Func<ILoss<SupervisedBatch>> createLoss, Tensor outputs, Tensor targets)
    : LossChecks<SupervisedBatch>(createLoss, new SupervisedDataset(outputs, targets), batch => batch.Output = batch.Input.clone(), batch => batch.Output);

/// <summary>Checks that a loss keeps the contract of a metric, and has the gradient of its value.</summary>
/// <param name="createLoss">Makes a new loss.</param>
/// <param name="dataset">A dozen or so samples, and at least 3.</param>
/// <param name="forward">Stores outputs in a batch. A sample's output must not depend on the other samples.</param>
/// <param name="output">Picks the batch's member by which the loss is differentiated.</param>
public class LossChecks<TBatch>(Func<ILoss<TBatch>> createLoss, IDataset<TBatch> dataset, Action<TBatch> forward, Func<TBatch, Tensor> output)
    : MetricChecks<TBatch>(createLoss, dataset, forward)
    where TBatch : class, IMiniBatch
{
    private const int MostElements = 100;

    private readonly Func<ILoss<TBatch>> _create = createLoss;
    private readonly Func<TBatch, Tensor> _output = output ?? throw new ArgumentNullException(nameof(output));

    private protected override string Subject => "The loss";

    /// <summary>Runs every check, but not that of batch sizes for a loss that says it needs whole batches.</summary>
    public override void All()
    {
        IsRepeatable();
        CountsItemsBeforeForward();
        if (!_create().NeedsWholeBatch)
            IsSameForAnyBatchSize();
        HasCorrectGradient();
        SurvivesResume();
        LeaksNoTensor();
    }

    /// <summary>The number of items is known before the model has run, as accumulation and ranks need it.</summary>
    public void CountsItemsBeforeForward()
    {
        const string Remedy = "Count them from the targets or masks, not from the output.";
        using DisposeScope scope = NewDisposeScope();
        (ILoss<TBatch> loss, long before) = (_create(), 0);
        TBatch batch = AllScored(unscored =>
        {
            try
            {
                before = loss.ItemCount(unscored);
            }
            catch (Exception error) when (error is InvalidOperationException or NullReferenceException)
            {
                throw new CheckFailedException($"The loss cannot count its items before the forward pass. {Remedy}", error);
            }
        });
        if (loss.ItemCount(batch) is var after && after != before)
            throw new CheckFailedException(Invariant($"The loss counts {before} items before the forward pass and {after} after it. {Remedy}"));
    }

    /// <summary>
    /// The gradient by up to 100 elements of the output equals the slope of the value: to 1% of the largest gradient, or to 0.001% if
    /// the outputs are Float64.
    /// </summary>
    public void HasCorrectGradient()
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable gradients = enable_grad();
        TBatch batch = AllScored();
        Tensor original = _output(batch), leaf = original.detach().contiguous().clone().requires_grad_();
        Tensor Evaluate(Tensor at) => _create().Compute(TensorMembers.Map(batch, tensor => ReferenceEquals(tensor, original) ? at : tensor.detach())).mean();

        Tensor value = Evaluate(leaf.clone());
        if (value.requires_grad)
            value.backward();
        double[] given = ((NumberTable)(leaf.grad ?? throw new CheckFailedException(
            "The loss has no gradient by the output. Compute it from the output with differentiable operations: no detach, argmax, comparison or conversion to numbers."))).Values.ToArray();
        (double step, double tolerance, double rounding) = value.dtype == ScalarType.Float64 && leaf.dtype == value.dtype ? (1e-6, 1e-5, 1e-15) : (1e-2, 1e-2, 5e-7);
        double here = value.ToNumber(), slack = (tolerance * given.Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Max()) + (Math.Abs(here) * rounding / step);
        if (!double.IsFinite(here))
            throw new CheckFailedException(Invariant($"The loss is {here}, so it has no slope to compare. Give samples for which it is finite."));
        foreach (long element in SeededRandom.Permutation(given.Length, new SeededRandom(0)).OrderBy(element => double.IsFinite(given[element])).Take(MostElements).Order())
        {
            // At a kink, anything between the slopes on its two sides is right. A step out of the loss's domain tells nothing.
            (double left, double right, double gradient) = (Slope(element, -step), Slope(element, step), given[element]);
            if (!double.IsFinite(gradient) || gradient < Math.Min(left, right) - slack || gradient > Math.Max(left, right) + slack)
            {
                throw new CheckFailedException(Invariant($"The loss has a wrong gradient: by element {element} of the output it is {gradient:G4}, but the value's slope is {(left + right) / 2:G4}. ")
                    + (double.IsFinite(gradient) ? "Look for a detach, a conversion to numbers or a faulty backward function." : "Mask the inputs of log, sqrt and division, not only their results."));
            }
        }

        double Slope(long element, double by)
        {
            using DisposeScope inner = NewDisposeScope();
            Tensor moved = leaf.detach().clone(), cell = moved.view(-1).narrow(0, element, 1);
            double start = cell.ToNumber(), distance = cell.PlusInPlace(by * Math.Max(1, Math.Abs(start))).ToNumber() - start;
            return (Evaluate(moved).ToNumber() - here) / distance;
        }
    }
}
