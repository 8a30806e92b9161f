namespace TrainLoop.Callbacks;

/// <summary>Freezes part of the model for the first epochs. Afterwards, and when the run ends, what was trainable before is so again.</summary>
/// <param name="epochs">The epochs, counted as the model's progress counts them.</param>
/// <param name="modules">Parts of the model; by default, all but its last child with parameters.</param>
public sealed class FreezeForEpochs(int epochs = 1, params nn.Module[] modules) : Callback, IStatefulCallback, INeedsTrainingRun
{
    private readonly double _epochs = Require.NotNegative(epochs);

    // The parameters that this callback has frozen; null while it holds none.
    private string[]? _held;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.ModelInit;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => Chosen(run.Model);

    /// <inheritdoc/>
    public override void OnResumed(IRunContext run) => SetTrainable(run.Model, false);

    /// <inheritdoc/>
    public override void OnEpochStart(IRunContext run)
    {
        if (run.Epoch >= _epochs)
        {
            Release(run.Model);
        }
        else if (_held is null)
        {
            HashSet<nint> chosen = Chosen(run.Model);
            _held = [.. run.Model.DistinctParameters().Where(entry => entry.Parameter.requires_grad && chosen.Contains(entry.Parameter.Identity())).Select(entry => entry.Name)];
            SetTrainable(run.Model, false);
        }
    }

    /// <summary>A run that carries on in the middle of an epoch does not start it again.</summary>
    public override void OnStepStart(IRunContext run) => OnEpochStart(run);

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run) => Release(run.Model);

    /// <inheritdoc/>
    public void Reset()
    {
        // Nothing is held after a run, and what an epoch that the caller drove has frozen must still be released.
    }

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        if (_held is not null)
            state.SetBytes("held", System.Text.Encoding.UTF8.GetBytes(string.Join('\0', _held)));
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state) => _held = state.Contains("held") ? System.Text.Encoding.UTF8.GetString(state.GetBytes("held")).Split('\0') : null;

    private static HashSet<nint> ParametersOf(params IEnumerable<nn.Module> parts) => [.. parts.SelectMany(part => part.parameters()).Select(parameter => parameter.Identity())];

    // A wrapper around one child is looked through.
    private static nn.Module HeadOf(nn.Module model) => model.children().Where(child => child.parameters().Any()).ToArray() switch
    {
        [] => model,
        [var only] when ParametersOf(only).SetEquals(ParametersOf(model)) => HeadOf(only),
        [.., var last] => last,
    };

    private HashSet<nint> Chosen(nn.Module model)
    {
        HashSet<nint> all = ParametersOf(model), chosen = modules.Length > 0 ? ParametersOf(modules) : [.. all.Except(ParametersOf(HeadOf(model)))];
        return chosen.Count > 0 && chosen.IsSubsetOf(all) ? chosen : throw new InvalidOperationException(chosen.Count == 0
            ? $"{Name} finds nothing to freeze. Give it modules that have parameters, or a model with more than one such child."
            : $"{Name} was given a module that is not part of the model. Give it the model's own submodules.");
    }

    private void Release(nn.Module model)
    {
        SetTrainable(model, true);
        _held = null;
    }

    private void SetTrainable(nn.Module model, bool isTrainable)
    {
        if (_held is null)
            return;
        foreach ((_, Tensor parameter) in model.DistinctParameters().IntersectBy(_held, entry => entry.Name))
            parameter.requires_grad = isTrainable;
    }
}
