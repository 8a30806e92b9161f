namespace TrainLoop.Callbacks;

/// <summary>Skips an update whose gradients, before clipping, have a norm that is above a limit or not finite.</summary>
/// <param name="limit">The largest norm that is accepted; by default, any finite one.</param>
/// <param name="p">Which norm: 1 or more, or infinity for the largest element.</param>
public sealed class RejectGradient(double limit = double.MaxValue, double p = 2) : Callback, IStatefulCallback, INeedsTrainingRun
{
    private readonly double _limit = Require.AboveZero(Math.Min(limit, double.MaxValue), nameof(limit)), _p = GradientNorm.Order(p);

    /// <summary>The updates that were rejected in this run.</summary>
    public long Rejections { get; private set; }

    /// <summary>After the callbacks that change gradients, and before clipping.</summary>
    public override int Order => CallbackOrder.Loss + 100;

    /// <inheritdoc/>
    public override void OnGradientsReady(IRunContext run)
    {
        using DisposeScope scope = NewDisposeScope();
        if (GradientNorm.Of(run.Optimizer.DenseGradients(), _p) <= _limit)
            return;
        Rejections++;
        run.SkipStep();
    }

    /// <inheritdoc/>
    public void Reset() => Rejections = 0;

    /// <inheritdoc/>
    public void SaveState(StateBag state) => state.Set("rejections", Rejections);

    /// <inheritdoc/>
    public void LoadState(StateBag state) => Rejections = state.GetInt64("rejections");
}
