namespace TrainLoop.Callbacks;

/// <summary>
/// Lays out the 4-D tensors of the model and of each batch with the channels innermost, where convolutions and pooling are often
/// faster. Shapes and values stay the same. When the run ends, the weights get the usual layout back.
/// </summary>
public sealed class ChannelsLast : Callback
{
    private bool _isApplied;

    /// <summary>After the callbacks that change batches.</summary>
    public override int Order => CallbackOrder.Metrics - 1;

    /// <inheritdoc/>
    public override void OnBatchStart(IRunContext run, IMiniBatch batch) => TensorMembers.Replace(batch, Arranged);

    /// <inheritdoc/>
    public override void OnEvalBatchStart(IRunContext run, IMiniBatch batch) => OnBatchStart(run, batch);

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        // Steps and epochs that the caller drives have no start event.
        if (loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart || (loopEvent == LoopEvent.StepStart && !_isApplied))
            Arrange(run.Model, channelsLast: true);
        // TorchSharp's own save refuses any other layout.
        else if (loopEvent is LoopEvent.TrainEnd or LoopEvent.EvalRunEnd)
            Arrange(run.Model, channelsLast: false);
    }

    private static Tensor Arranged(Tensor tensor)
    {
        if (tensor is not { is_sparse: false, shape: [long count, long channels, long height, long width] }
            || tensor.stride().AsSpan().SequenceEqual([height * width * channels, 1, width * channels, channels]))
        {
            return tensor;
        }

        // contiguous() would leave an image of one channel as it is, and libtorch would not see the layout.
        return tensor.permute(0, 2, 3, 1).contiguous().view(-1).view(count, height, width, channels).permute(0, 3, 1, 2);
    }

    private void Arrange(nn.Module model, bool channelsLast)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        foreach ((_, Tensor weight) in model.DistinctParameters().Where(entry => entry.Parameter.dim() == 4))
        {
            Tensor values = weight.detach();
            weight.set_(channelsLast ? Arranged(values) : values.contiguous().view(-1).view(values.shape));
        }

        _isApplied = channelsLast;
    }
}
