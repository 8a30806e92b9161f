using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>A module that carries state, such as an RNN's hidden state, from one batch to the next.</summary>
public interface IResettable
{
    /// <summary>Forgets that state.</summary>
    void Reset();
}

/// <summary>
/// Resets every <see cref="IResettable"/> module of the model between phases and after the run. The state of those that are
/// also <see cref="IStateful"/> goes into checkpoints, so that a run resumes exactly in the middle of an epoch. On another number of
/// ranks the state would belong to other samples, and starts afresh.
/// </summary>
public sealed class ResetHiddenState : Callback, IStatefulCallback
{
    private (string Name, IResettable Module)[]? _modules;
    private int _ranks = 1;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.ModelInit;

    private IEnumerable<(string Key, IStateful Module)> Stateful =>
        (_modules ?? []).Where(entry => entry.Module is IStateful).Select(entry => ($"modules/model.{Uri.EscapeDataString(entry.Name)}", (IStateful)entry.Module));

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        _ranks = run.World.Size;
        if (loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart)
            _modules = Find(run.Model);
        // Training may carry on straight after an evaluation.
        else if (loopEvent is LoopEvent.EpochStart or LoopEvent.EvalStart or LoopEvent.EvalEnd)
            Array.ForEach(_modules ??= Find(run.Model), entry => entry.Module.Reset());
        else if (loopEvent is LoopEvent.TrainEnd or LoopEvent.EvalRunEnd)
            Reset();
    }

    /// <inheritdoc/>
    public void Reset() => Array.ForEach(_modules ?? [], entry => entry.Module.Reset());

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        state.Set("ranks", _ranks);
        foreach ((string key, IStateful module) in Stateful)
            module.SaveState(state.Section(key));
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state)
    {
        if (state.Contains("ranks") && state.GetInt32("ranks") != _ranks)
            return;
        foreach ((string key, IStateful module) in Stateful)
            module.LoadState(state.Section(key));
    }

    private (string, IResettable)[] Find(nn.Module model) =>
        model.DistinctLayers().Where(entry => entry.Layer is IResettable).Select(entry => (entry.Name, (IResettable)entry.Layer)).ToArray() is { Length: > 0 } found ? found
            : throw new InvalidOperationException($"{Name} found nothing to reset in {NameOf(model.GetType())}. Implement IResettable in the module that keeps the hidden state.");
}
