using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>
/// Penalises large activations (<c>train/ar</c>) and their jumps from one time step to the next (<c>train/tar</c>). It reads the
/// <see cref="RnnOutputs"/> of the outermost module that returns them.
/// </summary>
/// <param name="alpha">The weight of mean(dropped²).</param>
/// <param name="beta">The weight of mean((raw[t + 1] − raw[t])²).</param>
public sealed class RnnRegularizer(double alpha = 2, double beta = 1) : Callback, INeedsTrainingRun
{
    private readonly double _alpha = Require.NotNegative(alpha), _beta = Require.NotNegative(beta);
    private Caught<RnnOutputs>? _caught;

    /// <summary>After the callbacks that make forward passes of their own.</summary>
    public override int Order => CallbackOrder.Loss + 30;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        // Whichever event follows the forward pass, which may have been skipped or have failed.
        using Caught<RnnOutputs>? caught = _caught;
        _caught = loopEvent == LoopEvent.BatchStart ? Source(run.Model).CatchOutput<RnnOutputs>() : null;
        if (loopEvent == LoopEvent.ForwardEnd && caught is not null)
            Penalise(run, caught.Get());
    }

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => Source(run.Model);

    private void Penalise(IRunContext run, RnnOutputs outputs)
    {
        Tensor raw = outputs.Raw;
        if (raw.shape is not [long samples, long times, ..] || samples != run.Batch!.Count)
            throw new InvalidOperationException(Invariant($"{Name} got activations of shape {raw.shape} for {run.Batch!.Count} samples. Give it [samples, time, features]: create the RNN with batchFirst."));
        run.AddLoss("ar", outputs.Dropped.square().mean(), _alpha);
        run.AddLoss("tar", times > 1 ? raw.diff(dim: 1).square().mean() : raw.new_zeros(1), _beta);
    }

    private nn.Module Source(nn.Module model) => model.Tree().FirstOrDefault(entry => entry.Module.TypeAt(LayerSide.Output) == typeof(RnnOutputs)).Module
        ?? throw new InvalidOperationException($"{Name} found no module in {NameOf(model.GetType())} that returns RnnOutputs. Return them, and wrap the module with RnnOutputs.Supervised.");
}
