using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>Several optimizers as one, which is how they are saved, moved and cleared. Only a step tells them apart.</summary>
internal sealed class SeveralOptimizers(SeveralOptimizersRecipe recipe, IOptimizer[] members) : IOptimizer
{
    public SeveralOptimizersRecipe Recipe => recipe;

    public IOptimizer[] Members => members;

    public IReadOnlyList<ParameterGroup> Groups { get; } = [.. members.SelectMany(member => member.Groups)];

    public void Step() => Array.ForEach(members, member => member.Step());

    public void SaveState(StateBag state)
    {
        state.Set("optimizers", members.Length);
        foreach ((int index, IOptimizer member) in members.Index())
            member.SaveState(state.Section(Invariant($"{index}")));
    }

    public void LoadState(StateBag state)
    {
        if ((state.Contains("optimizers") ? state.GetInt32("optimizers") : 1) is var saved && saved != members.Length)
            throw new InvalidOperationException(Invariant($"The saved state has {saved} optimizers and this model has {members.Length}. Use the same optimizers, or load the weights only."));
        foreach ((int index, IOptimizer member) in members.Index())
            member.LoadState(state.Section(Invariant($"{index}")));
    }

    public void Dispose() => Array.ForEach(members, member => member.Dispose());
}

internal sealed class SeveralOptimizersRecipe(OptimizerPart[] parts, bool alternates) : OptimizerRecipe
{
    public OptimizerPart[] Parts { get; } = parts is [_, _, ..] && Array.TrueForAll(parts, part => part is { Optimizer: not (null or SeveralOptimizersRecipe), Parameters: not null })
        ? [.. parts] : throw new ArgumentException("Give two or more parts, each with one optimizer and a test for its parameters' names.", nameof(parts));

    public bool Alternates => alternates;

    public IReadOnlyList<string>[] LossesOfParts(IEnumerable<string> keys) => [.. Parts.Select((part, index) => part.Losses ?? [.. keys.Skip(index).Take(1)])];

    public IEnumerable<string> ProblemsWith(ICollection<string> keys)
    {
        IReadOnlyList<string>[] owned = LossesOfParts(keys);
        return
        [
            .. owned.Index().Where(part => part.Item.Count == 0 || !part.Item.All(keys.Contains)).Select(part =>
                Invariant($"The losses of optimizer {part.Index} are {Quoted(part.Item)}, and the loop has {Quoted(keys)}. Name one or more of these in its part's Losses.")),
            .. keys.Except(owned.SelectMany(part => part)).Select(key => $"The loss '{key}' belongs to no optimizer. Name it in the Losses of a part."),
        ];
    }

    public override IOptimizer Create(IReadOnlyList<(string Name, Parameter Parameter)> parameters)
    {
        foreach ((string name, Parameter parameter) in parameters)
        {
            if (Parts.Count(part => part.Parameters(name)) is var owners && (owners > 1 || (owners == 0 && parameter.requires_grad)))
                throw new InvalidOperationException(Invariant($"The parameter '{name}' belongs to {owners} optimizers. Make the test of exactly one part accept it, or freeze it."));
        }

        if (Array.FindIndex(Parts, part => !parameters.Any(entry => part.Parameters(entry.Name))) is >= 0 and int empty)
            throw new InvalidOperationException(Invariant($"Optimizer {empty} has no parameter. Give its part a test that one of these passes: {Quoted(parameters.Select(entry => entry.Name))}."));
        return new SeveralOptimizers(this, Array.ConvertAll(Parts, part => part.Optimizer.Create([.. parameters.Where(entry => part.Parameters(entry.Name))])));
    }
}
