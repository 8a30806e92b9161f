using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>A TorchSharp optimizer whose learning rates follow our groups. Its other settings stay its own.</summary>
internal sealed class TorchSharpOptimizer : IOptimizer
{
    private readonly OptimizerHelper _inner;

    private TorchSharpOptimizer(OptimizerHelper inner, IReadOnlyList<(string Name, Parameter Parameter)> parameters)
    {
        _inner = inner;
        Dictionary<nint, string> names = parameters.ToDictionary(entry => entry.Parameter.Identity(), entry => entry.Name);
        Groups = [.. inner.ParamGroups.Cast<ParamGroup>().Select(group => new ParameterGroup(
            group.Parameters.Select(parameter => (names.GetValueOrDefault(parameter.Identity(), ""), (Tensor)parameter)), group.LearningRate))];
    }

    public IReadOnlyList<ParameterGroup> Groups { get; }

    public string InnerName => _inner.GetType().Name;

    // TorchSharp matches saved state by position, so the names are saved with it.
    private string Layout => $"{InnerName} of {Quoted(Groups.SelectMany(group => group.Names))}";

    public void Step()
    {
        foreach ((optim.ILearningRateController inner, ParameterGroup group) in _inner.ParamGroups.Zip(Groups))
        {
            inner.LearningRate = group.LearningRate;
            foreach (Tensor frozen in group.Parameters.Where(parameter => !parameter.requires_grad))
                frozen.grad = null;
        }

        _inner.step();
    }

    public void SaveState(StateBag state)
    {
        using DisposeScope scope = NewDisposeScope();
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        _inner.save_state_dict(writer);
        state.Set("layout", Layout);
        state.SetBytes("torchsharp", bytes.GetBuffer().AsSpan(0, (int)bytes.Length));
    }

    public void LoadState(StateBag state)
    {
        string saved = state.Contains("layout") ? state.GetString("layout") : "of another kind";
        if (saved != Layout)
            throw new InvalidOperationException($"The saved optimizer is {saved}, and this one is {Layout}. Use the same optimizer, or load the weights only.");
        using var reader = new BinaryReader(new MemoryStream(state.GetBytes("torchsharp")));
        // The tensors that loading creates are the optimizer's, but TorchSharp leaves some in the caller's scope.
        using DisposeScope scope = NewDisposeScope();
        _inner.load_state_dict(reader);
        scope.Detach(scope.DisposablesView);
    }

    public void Dispose() => _inner.Dispose();

    internal sealed class Recipe(Func<IReadOnlyList<Parameter>, optim.Optimizer> create) : OptimizerRecipe
    {
        public override IOptimizer Create(IReadOnlyList<(string Name, Parameter Parameter)> parameters)
        {
            using DisposeScope scope = NewDisposeScope();
            optim.Optimizer inner = create([.. parameters.Select(entry => entry.Parameter)]);
            scope.Detach(scope.DisposablesView);
            return inner is OptimizerHelper helper ? new TorchSharpOptimizer(helper, parameters)
                : throw new NotSupportedException($"{inner?.GetType().Name} evaluates the loss by itself and has no parameter groups, so a loop cannot drive it. Use another optimizer.");
        }
    }
}
