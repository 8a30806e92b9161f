namespace TrainLoop.Callbacks;

/// <summary>Every few updates, slow weights move part of the way to the model's, and the model carries on from them.</summary>
/// <param name="steps">The updates between two such moves.</param>
/// <param name="alpha">The share of the way, above 0 and up to 1.</param>
public sealed class Lookahead(int steps = 5, double alpha = 0.5) : Callback, IStatefulCallback, INeedsTrainingRun
{
    private readonly long _steps = Require.Positive(steps);
    private readonly double _alpha = alpha is > 0 and <= 1 ? alpha : throw new ArgumentOutOfRangeException(nameof(alpha), Invariant($"alpha is {alpha}. Use a number above 0 and up to 1."));
    private readonly ShadowWeights _slow = new();
    private long _updates;

    /// <summary>Before the callbacks that read the new weights.</summary>
    public override int Order => CallbackOrder.Loss;

    /// <inheritdoc/>
    public override void OnStepStart(IRunContext run)
    {
        if (_slow.IsEmpty)
            _slow.Take(run.Model);
    }

    /// <inheritdoc/>
    public override void OnStepEnd(IRunContext run)
    {
        if (!run.Result.Stepped || ++_updates % _steps != 0)
            return;
        // Buffers and frozen parameters are not the optimizer's work.
        _slow.Visit(run.Model, (slow, fast) =>
        {
            if (fast.requires_grad)
                fast.copy_(slow.LerpInPlace(fast.to(slow.dtype), _alpha));
            else
                slow.copy_(fast);
        });
    }

    /// <inheritdoc/>
    public void Reset()
    {
        _slow.Clear();
        _updates = 0;
    }

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        state.Set("updates", _updates);
        _slow.SaveState(state.Section("slow"));
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state)
    {
        _updates = state.GetInt64("updates");
        _slow.LoadState(state.Section("slow"));
    }
}
