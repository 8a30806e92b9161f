using System.Runtime.InteropServices;

namespace TrainLoop.Callbacks;

/// <summary>
/// Runs the forward pass and the losses of every phase in half precision where that is safe. Weights, gradients and the outputs that
/// callbacks and metrics see stay Float32. With Float16, losses are scaled, and a step whose gradients overflow is skipped.
/// </summary>
/// <param name="type">BFloat16 or Float16.</param>
public sealed class MixedPrecision(ScalarType type = ScalarType.BFloat16) : Callback, IStatefulCallback, IAdjustsForward<IMiniBatch>, IAdjustsLoss<IMiniBatch>, IChoosesPrecision
{
    private readonly ScalarType _type = type is ScalarType.BFloat16 or ScalarType.Float16 ? type
        : throw new ArgumentException($"Mixed precision cannot use {type}. Use BFloat16 or Float16.", nameof(type));

    private double? _scale;
    private int _cleanSteps;
    private bool _hasOverflowed;
    private DeviceType? _checked;

    /// <summary>The loss scaling of Float16. BFloat16 has Float32's range, and takes none.</summary>
    public LossScaler? Scaler
    {
        get;
        init => field = value is null || _type == ScalarType.Float16 ? value : throw new ArgumentException("BFloat16 needs no loss scaling. Leave Scaler out, or use Float16.", nameof(Scaler));
    } = type == ScalarType.Float16 ? new() : null;

    /// <summary>
    /// Whether libtorch's autocast chooses what runs in half precision. If not, linear and convolution layers do, on copies of their
    /// weights, and all else stays Float32. False by default only where libtorch does not export the switch.
    /// </summary>
    public bool UsesAutocast { get; init; } = Autocast.IsAvailable;

    /// <summary>The factor of the next step's loss.</summary>
    public double Scale => _scale ?? Scaler?.Start ?? 1;

    /// <summary>Before the callbacks that read gradients.</summary>
    public override int Order => CallbackOrder.Loss - 100;

    ScalarType IChoosesPrecision.Precision => _type;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => Check(run);

    /// <inheritdoc/>
    public override void OnEvalRunStart(IRunContext run) => Check(run);

    /// <inheritdoc/>
    public override void OnStepStart(IRunContext run)
    {
        _hasOverflowed = false;
        if (Scaler is not null)
            run.LossScale = Scale;
    }

    /// <inheritdoc/>
    public void AdjustForward(IRunContext run, IMiniBatch batch, Action forward)
    {
        Check(run);
        HashSet<Tensor> inputs = new(ReferenceEqualityComparer.Instance);
        TensorMembers.Replace(batch, tensor => Noted(tensor, inputs));
        using (UsesAutocast ? Autocast.Enter(run.Device.type, _type) : HalfLayer.ForProducts(run.Model, _type))
            forward();
        TensorMembers.Replace(batch, tensor => tensor.dtype == _type && !inputs.Contains(tensor) ? tensor.to(ScalarType.Float32) : tensor);
    }

    /// <inheritdoc/>
    public Tensor AdjustLoss(IRunContext run, string name, IMiniBatch batch, Func<Tensor> compute)
    {
        Check(run);
        Tensor loss;
        using (UsesAutocast ? Autocast.Enter(run.Device.type, _type) : null)
            loss = compute();
        return loss.dtype == _type ? loss.to(ScalarType.Float32) : loss;
    }

    /// <inheritdoc/>
    public override void OnGradientsReady(IRunContext run)
    {
        using DisposeScope scope = NewDisposeScope();
        if (Scaler is null || double.IsFinite(GradientNorm.Of(run.Optimizer.DenseGradients(), 2)))
            return;
        _hasOverflowed = true;
        run.SkipStep();
    }

    /// <inheritdoc/>
    public override void OnStepEnd(IRunContext run)
    {
        if (Scaler is null)
            return;
        if (_hasOverflowed)
            (_scale, _cleanSteps) = (Scaler.Lowered(Scale), 0);
        else if (run.Result.Stepped && ++_cleanSteps >= Scaler.CleanSteps)
            (_scale, _cleanSteps) = (Scaler.Raised(Scale), 0);
    }

    /// <inheritdoc/>
    public void Reset() => (_scale, _cleanSteps) = (null, 0);

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        if (_scale is { } scale)
            state.Set("scale", scale);
        state.Set("clean_steps", _cleanSteps);
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state) =>
        (_scale, _cleanSteps) = (Scaler is not null && state.Contains("scale") ? state.GetDouble("scale") : null, state.GetInt32("clean_steps"));

    private static Tensor Noted(Tensor tensor, HashSet<Tensor> seen)
    {
        seen.Add(tensor);
        return tensor;
    }

    // Tries a product, since libtorch ignores the switch on a device without autocast.
    private void Check(IRunContext run)
    {
        Device device = run.Device;
        if (_checked == device.type)
            return;
        using DisposeScope scope = NewDisposeScope();
        Tensor square = ones([2, 2], ScalarType.Float32, device);
        if (UsesAutocast && !Autocast.IsAvailable)
            throw new NotSupportedException($"This build of libtorch does not export its autocast switches. Use the libtorch package that TorchSharp names, or leave UsesAutocast unset.");
        if (!UsesAutocast && !HalfLayer.ProductsOf(run.Model).Any())
            throw new InvalidOperationException($"Without autocast, {Name} acts on Float32 linear and convolution layers, and {NameOf(run.Model.GetType())} has none. Use autocast, or remove {Name}.");
        string refusal = $"{device} cannot compute in {_type}. Use the other half type, or remove {Name}.";
        try
        {
            square = UsesAutocast ? square : square.to(_type);
            using (UsesAutocast ? Autocast.Enter(device.type, _type) : null)
                _checked = square.mm(square).dtype == _type ? device.type : throw new NotSupportedException(refusal);
        }
        catch (ExternalException error)
        {
            throw new NotSupportedException(refusal, error);
        }
    }
}
