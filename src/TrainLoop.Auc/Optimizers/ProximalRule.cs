namespace TrainLoop.Auc;

/// <summary>Clips the gradient and adds the pull towards the reference point, before another rule takes the step.</summary>
internal sealed class ProximalRule(AucOptimizerRecipe recipe, UpdateRule inner, ParameterGroup parameters) : UpdateRule, IStateful, IDisposable
{
    private const string Reference = "reference", Sum = "sum";
    private const double NoiseDeviation = 0.01;

    private readonly Dictionary<string, ParameterState> _anchors = parameters.Names
        .Zip(parameters.Parameters, (name, parameter) => new ParameterState(name, parameter))
        .Where(_ => recipe.EpochDecay > 0).ToDictionary(anchor => anchor.Name);

    public override string Name => $"clipped {inner.Name}";

    /// <summary>The optimizer's steps since the reference point last moved.</summary>
    public long Steps { get; set; }

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group)
    {
        Tensor direction = gradient.Clamped(-recipe.ClipValue, recipe.ClipValue);
        if (_anchors.TryGetValue(state.Name, out ParameterState? anchor))
            direction.PlusInPlace(state.Parameter.Minus(ReferenceOf(anchor)), recipe.EpochDecay);
        inner.Apply(state, direction, group);
        anchor?.Buffer(Sum).PlusInPlace(state.Parameter);
    }

    /// <summary>Moves the reference point to the mean of the weights since it last moved, if there has been a step.</summary>
    public void Recentre()
    {
        if (Steps == 0)
            return;
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        foreach (ParameterState anchor in _anchors.Values)
        {
            anchor.Buffer(Reference).copy_(anchor.Buffer(Sum).DividedBy(Steps));
            anchor.Buffer(Sum).zero_();
        }

        Steps = 0;
    }

    public void SaveState(StateBag state)
    {
        state.Set("steps", Steps);
        foreach (ParameterState anchor in _anchors.Values)
            anchor.SaveState(state.Section($"parameters/{anchor.Name}"));
    }

    public void LoadState(StateBag state)
    {
        foreach (ParameterState anchor in _anchors.Values)
            anchor.LoadState(state.Section($"parameters/{anchor.Name}"));
        // Steps that were made without an epoch decay are in no sum.
        Steps = _anchors.Values.Any(anchor => anchor.Has(Sum)) ? state.GetInt64("steps") : 0;
    }

    public void Dispose()
    {
        foreach (ParameterState anchor in _anchors.Values)
            anchor.Dispose();
    }

    private Tensor ReferenceOf(ParameterState anchor) => anchor.Has(Reference) ? anchor.Buffer(Reference) : FirstReference(anchor);

    // A generator of its own gives every rank the same noise, and leaves dropout alone.
    private Tensor FirstReference(ParameterState anchor)
    {
        long[] shape = anchor.Parameter.shape;
        using var generator = new Generator(SeededRandom.Key(recipe.Seed, RandomPurpose.Callback, SeededRandom.Coordinate(anchor.Name)));
        Tensor first = recipe.Reference?.Invoke(anchor.Name) ?? randn(shape, generator: generator).Times(NoiseDeviation);
        return first.shape.AsSpan().SequenceEqual(shape) ? anchor.Buffer(Reference).copy_(first)
            : throw new InvalidOperationException(Invariant(
                $"Reference gave shape {first.shape} for '{anchor.Name}', which has shape {shape}. Give the parameter's shape."));
    }
}
