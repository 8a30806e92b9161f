using System.Runtime.ExceptionServices;
using TorchSharp.Modules;

namespace TrainLoop.Callbacks;

/// <summary>
/// Makes the model's 1-, 2- and 3-D batch norm layers train with the mean and variance of the whole batch over all ranks, in the
/// backward pass too. The layers and their saved names stay as they are. Evaluation, and a single rank, are not affected.
/// </summary>
public sealed class SyncBatchNorm : Callback, INeedsTrainingRun, ISharesLayers
{
    private readonly List<Layer> _layers = [];
    private readonly List<Tensor> _sums = [];
    private ExceptionDispatchInfo? _backwardError;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.ModelInit;

    bool ISharesLayers.HasTakenPart => _sums.Count > 0;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        switch (loopEvent)
        {
            case LoopEvent.BatchStart when run.World.Size > 1:
                Unhook();
                _layers.AddRange(run.Model.Tree().Where(entry => entry.Module is BatchNorm).DistinctBy(entry => entry.Module).Select(entry => new Layer(this, entry.Name, (BatchNorm)entry.Module, run)));
                break;
            case LoopEvent.ForwardEnd or LoopEvent.BackwardEnd:
                _backwardError?.Throw();
                _layers.ForEach(layer => layer.RequireHooked());
                break;
            case LoopEvent.BatchEnd:
                _backwardError?.Throw();
                Unhook();
                break;
            case LoopEvent.Failed or LoopEvent.TrainEnd:
                Unhook();
                break;
        }
    }

    // From the sums rather than the outputs, which in a skipped share may be NaN.
    Tensor? ISharesLayers.ZeroLoss() =>
        _sums.Where(sums => sums.requires_grad).Select(sums => sums.sum()).ToArray() is [_, ..] all ? stack(all).sum().Times(0) : null;

    private void Unhook()
    {
        _layers.ForEach(layer => layer.Unhook());
        _layers.Clear();
        _sums.ForEach(sums => sums.Dispose());
        _sums.Clear();
        _backwardError = null;
    }

    /// <summary>
    /// A module in a user's field cannot be replaced. So hooks let the layer work on zeros in evaluation mode, which changes
    /// nothing, and put the synchronised result in place of its own.
    /// </summary>
    private sealed class Layer
    {
        private readonly SyncBatchNorm _owner;
        private readonly string _name;
        private readonly BatchNorm _norm;
        private readonly IRunContext _run;
        private readonly Action[] _removals;
        private Tensor? _input;
        private double? _batchesTracked;

        public Layer(SyncBatchNorm owner, string name, BatchNorm norm, IRunContext run)
        {
            (_owner, _name, _norm, _run, _batchesTracked) = (owner, name, norm, run, norm.num_batches_tracked?.ToNumber());
            _removals = [norm.register_forward_pre_hook((_, input) => Divert(input)).remove, norm.register_forward_hook((_, _, output) => _input is { } input ? Normalise(input) : output).remove];
        }

        public void Unhook()
        {
            Array.ForEach(_removals, remove => remove());
            if (_input is not null)
                _norm.train();
        }

        public void RequireHooked()
        {
            if (_norm.num_batches_tracked?.ToNumber() > _batchesTracked)
                throw new InvalidOperationException($"SyncBatchNorm cannot reach '{_name}', because the model runs it with forward(). Use call(), which also runs its hooks.");
        }

        /// <summary>The sum of a small tensor over the ranks. An exception would end the process in the backward pass, so it waits.</summary>
        public Tensor Sum(Tensor own, bool isBackward)
        {
            try
            {
                Tensor sum = own.detach().cpu().contiguous().clone();
                if (_owner._backwardError is null)
                    SumAtThisLayer(sum.Elements<double>(), isBackward);
                return sum.to(own.device);
            }
            catch (Exception error) when (isBackward)
            {
                _owner._backwardError = ExceptionDispatchInfo.Capture(error);
                return own;
            }
        }

        // Marks that are all the same have no variance, which every rank can see from their sums.
        private void SumAtThisLayer(Span<double> values, bool isBackward)
        {
            double mark = (2 * _owner._layers.IndexOf(this)) + (isBackward ? 1 : 0);
            double[] sums = [1, mark, mark * mark, .. values];
            _run.SumOverBatch(sums);
            if (sums[0] * sums[2] != sums[1] * sums[1])
                throw new InvalidOperationException($"SyncBatchNorm is at '{_name}' while another rank is elsewhere. Take every share of a batch through the same batch norm layers, forward and backward.");
            sums.AsSpan(3).CopyTo(values);
        }

        private Tensor Divert(Tensor input)
        {
            if (!_norm.training || _run.Phase != Phase.Train)
                return input;
            _input = input;
            _norm.eval();
            // Two rows, since a layer without running statistics refuses a single value.
            return zeros([2, .. input.shape[1..]], input.dtype, input.device);
        }

        private Tensor Normalise(Tensor input)
        {
            _input = null;
            _norm.train();
            (long channels, int axes) = (input.size(1), (int)input.dim());
            (long[] others, long[] perChannel) = ([0, .. Enumerable.Range(2, axes - 2)], [1, channels, .. Enumerable.Repeat(1L, axes - 2)]);
            Tensor values = input.dtype == ScalarType.Float64 ? input : input.to(ScalarType.Float32);
            // Each rank's variance is taken about its own mean, and joined in double precision, so that nothing cancels.
            bool isEmpty = input.NumberOfElements == 0;
            Tensor ownMean = (isEmpty ? values.sum(others) : values.mean(others)).to(ScalarType.Float64);
            Tensor ownVariance = isEmpty ? ownMean : values.var(others, unbiased: false).to(ScalarType.Float64);
            Tensor sums = RankSum.apply(stack([ones_like(ownMean), ownMean, ownVariance.Plus(ownMean.square())]).Times(input.NumberOfElements / channels), this);
            _owner._sums.Add(sums.alias().DetachFromDisposeScope());
            double count = sums[0, 0].ToNumber();
            if (count < 2)
                throw new InvalidOperationException($"The batch norm layer '{_name}' has one value per channel over all ranks. Set DropLast, or use another BatchSize.");
            Tensor mean = sums[1].Times(1 / count), variance = sums[2].Times(1 / count).Plus(mean.square(), -1).relu();
            Track(mean, variance.Times(count / (count - 1)));

            Tensor scale = variance.Plus(_norm.eps).rsqrt().to(values.dtype);
            Tensor result = values.Plus(mean.to(values.dtype).view(perChannel), -1).mul((_norm.affine ? scale.mul(_norm.weight) : scale).view(perChannel));
            return (_norm.bias is { } bias ? result.Plus(bias.view(perChannel)) : result).to(input.dtype);
        }

        private void Track(Tensor mean, Tensor variance)
        {
            if (!_norm.track_running_stats)
                return;
            using IDisposable noGradients = no_grad();
            _batchesTracked = _norm.num_batches_tracked?.copy_(_norm.num_batches_tracked.Plus(1)).ToNumber();
            double momentum = _norm.momentum ?? 1 / _batchesTracked ?? 0;
            foreach ((Tensor running, Tensor now) in new[] { (_norm.running_mean!, mean), (_norm.running_var!, variance) })
                running.TimesInPlace(1 - momentum).PlusInPlace(now.to(running.dtype), momentum);
        }
    }

    /// <summary>Every rank's loss depends on the sum, so its gradient is summed too.</summary>
    private sealed class RankSum : autograd.SingleTensorFunction<RankSum>
    {
        public override string Name => nameof(RankSum);

        public override Tensor forward(autograd.AutogradContext ctx, params object[] vars)
        {
            ctx.save_data(nameof(Layer), vars[1]);
            return ((Layer)vars[1]).Sum((Tensor)vars[0], isBackward: false);
        }

        public override List<Tensor?> backward(autograd.AutogradContext ctx, Tensor grad_output) => [((Layer)ctx.get_data(nameof(Layer))).Sum(grad_output, isBackward: true), null];
    }
}
