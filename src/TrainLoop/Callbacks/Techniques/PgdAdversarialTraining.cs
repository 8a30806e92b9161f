using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>Adversarial training for any loop, on every float input and against the loop's losses.</summary>
/// <param name="epsilon">The most that an element may change.</param>
public sealed class PgdAdversarialTraining(double epsilon = 0.03) : PgdAdversarialTraining<IMiniBatch>(epsilon);

/// <summary>
/// Replaces each training batch's inputs by nearby ones with a higher loss, found by projected gradient ascent. The search runs in
/// evaluation mode, so it moves no batch-norm statistics, and it leaves the parameters' gradients alone.
/// </summary>
/// <param name="epsilon">The most that an element may change.</param>
public class PgdAdversarialTraining<TBatch>(double epsilon = 0.03) : Callback<TBatch>
    where TBatch : class, IMiniBatch
{
    private readonly double _epsilon = Require.NotNegative(epsilon);

    /// <summary>The number of moves, each of which costs a forward and a backward pass.</summary>
    public int Moves { get; init => field = (int)Require.Positive(value, nameof(Moves)); } = 8;

    /// <summary>The length of a move, as a share of epsilon.</summary>
    public double MoveShare { get; init => field = Require.AboveZero(value, nameof(MoveShare)); } = 0.5;

    /// <summary>Picks the batch's tensors to change; by default, all float ones. Those that the model does not read, such as targets, never change.</summary>
    public Func<TBatch, IEnumerable<Tensor>>? Inputs { get; init; }

    /// <summary>The differentiable loss or metric to make worse; by default, the total of the loop's losses.</summary>
    public IMiniBatchMetric<TBatch>? Attacked { get; init; }

    /// <summary>The values that inputs may take, such as 0 to 1 for pictures.</summary>
    public (double Minimum, double Maximum)? Range
    {
        get;
        init => field = value is not var (minimum, maximum) || minimum <= maximum ? value
            : throw new ArgumentOutOfRangeException(nameof(Range), Invariant($"Range is {minimum} to {maximum}. Use two numbers, the lower first."));
    }

    /// <summary>Whether validation and test batches are attacked too, so that their metrics tell the robustness.</summary>
    public bool AttackAtTest { get; init; }

    /// <summary>After the callbacks that mix or augment the input.</summary>
    public override int Order => CallbackOrder.Loss + 10;

    /// <inheritdoc/>
    public override void OnBatchStart(IRunContext run, TBatch batch) => Attack(run, batch);

    /// <inheritdoc/>
    public override void OnEvalBatchStart(IRunContext run, TBatch batch)
    {
        if (AttackAtTest && run.Phase != Phase.Predict)
            Attack(run, batch);
    }

    private void Attack(IRunContext run, TBatch batch)
    {
        if (Attacked?.ItemCount(batch) == 0)
            return;
        HashSet<object>? picked = Inputs is null ? null : new(Inputs(batch), ReferenceEqualityComparer.Instance);
        bool IsInput(Tensor tensor) => tensor.is_floating_point() && picked?.Contains(tensor) != false;
        List<Tensor> clean = LayerHooks.TensorsIn(batch).FindAll(IsInput);
        if (clean.Count == 0)
            throw new InvalidOperationException($"{Name} found no float input in a {NameOf(batch.GetType())}. Have Inputs return float tensors that the batch holds, not tensors computed from them.");

        // By position, since one tensor may be both input and target.
        void Fill(TBatch target, Tensor[] values)
        {
            int next = 0;
            TensorMembers.Replace(target, tensor => IsInput(tensor) ? values[next++] : tensor);
        }

        Tensor[] attacked = [.. clean.Select(tensor => tensor.detach().clone())];
        using IDisposable mode = run.Model.InMode(training: false);
        for (int move = 0; move < Moves; move++)
        {
            using DisposeScope scope = NewDisposeScope();
            (TBatch trial, Tensor[] variables) = (batch.Scratch(), [.. attacked.Select(tensor => tensor.detach().requires_grad_())]);
            Fill(trial, variables);
            foreach ((int index, Tensor slope) in Slopes(run, trial, variables, clean).Index())
                attacked[index].copy_(Moved(attacked[index], clean[index].detach(), slope));
        }

        Fill(batch, attacked);
    }

    private IList<Tensor> Slopes(IRunContext run, TBatch trial, Tensor[] variables, List<Tensor> clean)
    {
        using IDisposable gradients = enable_grad();
        run.Forward(trial);
        // The loss reads the clean tensors, so only what went through the model has a slope.
        TensorMembers.Replace(trial, tensor => Array.FindIndex(variables, variable => ReferenceEquals(variable, tensor)) is >= 0 and int index ? clean[index] : tensor);
        Tensor loss = Attacked?.Compute(trial).sum().Times(Attacked.HigherIsBetter ? -1 : 1) ?? run.ComputeLoss(trial);
        if (!loss.requires_grad)
            throw new InvalidOperationException($"{Name} cannot attack a value without a gradient, such as an accuracy. Set Attacked to a loss.");
        // Autograd refuses a variable that the loss does not use.
        return autograd.grad([variables.Aggregate(loss.Times(run.LossScale), (total, variable) => total.Plus(variable.sum(), 0))], variables);
    }

    private Tensor Moved(Tensor current, Tensor clean, Tensor slope)
    {
        Tensor direction = slope.sign(), moved = clean.Plus(current.Minus(clean).Plus(direction, MoveShare * _epsilon).Clamped(-_epsilon, _epsilon));
        return where(direction.abs().Above(0), Range is var (minimum, maximum) ? moved.Clamped(minimum, maximum) : moved, current);
    }
}
