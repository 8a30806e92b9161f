using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>
/// Trains towards a teacher's softened predictions: (1 − α)·loss + α·T²·KL(teacher ‖ student). The second term is recorded as
/// <c>train/distillation</c>. The teacher sees the same input as the student, in evaluation mode.
/// </summary>
public sealed class SelfDistillation : Callback<SupervisedBatch>, IAdjustsLoss<SupervisedBatch>, IStatefulCallback, IMovable, INeedsTrainingRun
{
    private readonly ShadowWeights _lastEpoch = new();
    private readonly nn.Module<Tensor, Tensor>? _teacher;
    private readonly WeightAveraging? _average;
    private Tensor? _taught;

    /// <summary>The teacher is the model as it was at the end of the previous epoch. The first epoch has the plain loss.</summary>
    public SelfDistillation()
    {
    }

    /// <summary>The teacher is the average that another of the run's callbacks keeps, from its first update on.</summary>
    public SelfDistillation(WeightAveraging average) => _average = average ?? throw new ArgumentNullException(nameof(average));

    /// <summary>The teacher is another module, which follows the model to its device and is not trained.</summary>
    public SelfDistillation(nn.Module<Tensor, Tensor> teacher) => _teacher = teacher ?? throw new ArgumentNullException(nameof(teacher));

    /// <summary>T, which divides both models' logits.</summary>
    public double Temperature { get; init => field = Require.AboveZero(value, nameof(Temperature)); } = 3;

    /// <summary>α, the teacher's share in the loss.</summary>
    public double Alpha
    {
        get;
        init => field = value is >= 0 and <= 1 ? value : throw new ArgumentOutOfRangeException(nameof(Alpha), Invariant($"Alpha is {value}. Use a number from 0 to 1."));
    } = 0.7;

    /// <summary>The output's axis of classes; -1 for [batch, time, classes].</summary>
    public int ClassAxis { get; init; } = 1;

    /// <summary>A label that marks padding, which is left out of each sample's mean.</summary>
    public long IgnoreIndex { get; init; } = -100;

    /// <summary>After the callbacks that change the input.</summary>
    public override int Order => CallbackOrder.Loss + 20;

    private bool KeepsOwnTeacher => _teacher is null && _average is null;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        // The search for the learning rate leaves averages out.
        if (_average is not null && !run.Config.IsTrial && run.FindCallback<WeightAveraging>() is null)
            throw new InvalidOperationException($"{Name} learns from a {_average.Name} that hears no events. Add that to the Callbacks too.");
    }

    /// <inheritdoc/>
    public override void OnBatchStart(IRunContext run, SupervisedBatch batch)
    {
        _taught = null;
        if (KeepsOwnTeacher ? _lastEpoch.IsEmpty : _average?.Updates == 0)
            return;
        // Weights can be swapped only now: later, the student's graph holds on to them.
        using IDisposable? weights = KeepsOwnTeacher ? _lastEpoch.SwapInto(run.Model) : _average?.UseAverage(run);
        using IDisposable mode = (_teacher ?? run.Model).InMode(training: false), noGradients = no_grad();
        SupervisedBatch copy = batch.Scratch();
        if (_teacher is null)
            run.Forward(copy);
        // The output may be a view of weights that are about to be swapped back.
        _taught = _teacher?.call(batch.Input) ?? copy.Output.clone();
    }

    /// <inheritdoc/>
    public Tensor AdjustLoss(IRunContext run, string name, SupervisedBatch batch, Func<Tensor> compute) =>
        run.Phase == Phase.Train && _taught is not null ? compute().Times(1 - Alpha) : compute();

    /// <inheritdoc/>
    public override void OnLossEnd(IRunContext run, SupervisedBatch batch)
    {
        if (run.Phase == Phase.Train && _taught is not null)
            run.AddLoss("distillation", Divergence(_taught, batch).Times(Temperature * Temperature), Alpha);
    }

    /// <inheritdoc/>
    public override void OnStepsDone(IRunContext run)
    {
        if (KeepsOwnTeacher && !run.IsCutByStop())
            _lastEpoch.Take(run.Model);
    }

    /// <inheritdoc/>
    public void MoveTo(Device device) => Devices.MoveCompanion(_teacher, device);

    /// <inheritdoc/>
    public void Reset() => _lastEpoch.Clear();

    /// <inheritdoc/>
    public void SaveState(StateBag state) => _lastEpoch.SaveState(state);

    /// <inheritdoc/>
    public void LoadState(StateBag state) => _lastEpoch.LoadState(state);

    /// <summary>A value for each sample.</summary>
    private Tensor Divergence(Tensor taught, SupervisedBatch batch)
    {
        long[] shape = batch.Output.shape;
        long axis = ClassAxis < 0 ? ClassAxis + shape.Length : ClassAxis;
        if (!taught.shape.AsSpan().SequenceEqual(shape) || axis < 1 || axis >= shape.Length || shape[axis] < 2)
            throw new InvalidOperationException(Invariant($"{Name} got outputs of shape {taught.shape} from the teacher and {shape} from the student. Give both one shape, with a logit for each class on ClassAxis {ClassAxis}."));
        (Tensor teacher, Tensor student) = (Softened(taught), Softened(batch.Output));
        // A class that both rule out with −∞ adds nothing, rather than NaN.
        Tensor values = teacher.exp().mul(teacher.Minus(student).MaskedFill(teacher.isneginf(), 0)).sum(axis).reshape(batch.Count, -1);
        if (batch.Target.is_floating_point() || batch.Target.NumberOfElements != values.NumberOfElements)
            return values.mean([1]);
        Tensor padding = batch.Target.As(ScalarType.Int64).EqualTo(IgnoreIndex).reshape(values.shape);
        return values.MaskedFill(padding, 0).sum(1).div(padding.logical_not().sum(1).As(values.dtype).Clamped(min: 1));

        Tensor Softened(Tensor logits) => logits.As(logits.dtype == ScalarType.Float64 ? ScalarType.Float64 : ScalarType.Float32).DividedBy(Temperature).log_softmax(axis);
    }
}
