using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>Holds a model's optimizer, and makes a new one when the parameters or the state are replaced.</summary>
/// <param name="model">The module.</param>
/// <param name="recipe">Null if the user gave none, and so may never train.</param>
/// <param name="wants">Chooses the parameters by name; by default, all.</param>
internal sealed class OptimizerSlot(nn.Module model, OptimizerRecipe? recipe, Func<string, bool>? wants = null) : IDisposable
{
    private Tensor[] _optimized = [];
    private InvalidOperationException? _refusal;

    public OptimizerRecipe? Recipe => recipe;

    public IOptimizer? Existing { get; private set; }

    /// <summary>Moving or converting a module replaces its parameters, and the optimizer's state follows them by name.</summary>
    public IOptimizer Prepare()
    {
        if (_refusal is not null)
            throw _refusal;
        if (Existing is null || !Chosen().Select(entry => entry.Parameter).SequenceEqual<Tensor>(_optimized, ReferenceEqualityComparer.Instance))
        {
            using var state = new StateBag();
            Existing?.SaveWithGroups(state);
            Replace(Existing is null ? null : state, keepsOwnRates: false);
        }

        return Existing!;
    }

    /// <summary>Takes over a saved optimizer, or starts afresh without one. A refusal leaves the old one as it was.</summary>
    public void Load(StateBag? saved, bool keepsOwnRates, string path, bool warnsOfRate)
    {
        try
        {
            if (saved is null)
                Dispose();
            else
                Replace(saved, keepsOwnRates, warnsOfRate ? path : null);
            _refusal = null;
        }
        catch (InvalidOperationException error)
        {
            var refusal = new InvalidOperationException($"{path}: {error.Message}", error);
            // A model that was only built to predict need not know how it was trained.
            _refusal = recipe is null && Existing is null ? refusal : throw refusal;
        }
    }

    public void Dispose()
    {
        Existing?.Dispose();
        Existing = null;
    }

    private (string Name, Parameter Parameter)[] Chosen() => [.. model.DistinctParameters().Where(entry => wants?.Invoke(entry.Name) != false)];

    private void Replace(StateBag? state, bool keepsOwnRates, string? path = null)
    {
        (string Name, Parameter Parameter)[] parameters = Chosen();
        IOptimizer fresh = (recipe ?? Optim.Adam()).Create(parameters);
        double given = fresh.Groups[0].BaseLearningRate;
        if (state is not null)
            fresh.LoadWithGroups(state, keepsOwnRates);
        if (path is not null && recipe is not null && fresh.Groups[0].BaseLearningRate != given)
            Warn(Invariant($"{path} has the base learning rate {fresh.Groups[0].BaseLearningRate}, which is used in place of this program's {given}."));
        Existing?.Dispose();
        (Existing, _optimized) = (fresh, [.. parameters.Select(entry => entry.Parameter)]);
    }
}
