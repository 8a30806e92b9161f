using System.Text.RegularExpressions;
using TorchSharp.Modules;

namespace TrainLoop.TaskGraph;

/// <summary>A module node's optimizers, with the counters that their schedules follow.</summary>
internal sealed class Learner : IDisposable
{
    private const string OptimizersSection = "optimizers";

    private readonly (string Key, OptimizerSlot Slot, Schedule? Schedule)[] _parts;
    private readonly Action<nn.Module>? _initialize;
    private StateBag _surplus = new();
    private int _epochs;

    public Learner(nn.Module module, IReadOnlyList<NodeOptimizer> optimizers, Action<nn.Module>? initialize)
    {
        (Module, _initialize) = (module, initialize);
        string[] names = [.. module.DistinctParameters().Select(entry => entry.Name)];
        (NodeOptimizer Given, HashSet<string> Names)[] matches = [.. optimizers.Select(given => (given, Matching(given, names)))];
        if (Array.Find(names, name => matches.Count(match => match.Names.Contains(name)) > 1) is { } twice)
        {
            throw new ArgumentException(
                $"The parameter '{twice}' matches the patterns {Quoted(matches.Where(match => match.Names.Contains(twice)).Select(match => match.Given.Pattern))}. Let each parameter have one optimizer.", nameof(optimizers));
        }

        if (optimizers.Count > 0 && ModuleChecks.ProblemsForTraining(module).FirstOrDefault() is { } problem)
            throw new ArgumentException(problem, nameof(module));
        foreach ((NodeOptimizer given, _) in matches.Where(match => match.Names.Count == 0))
            Warn($"The pattern '{given.Pattern}' matches none of the parameters {Some(names)}, so its optimizer does nothing.");
        _parts = [.. matches.Where(match => match.Names.Count > 0)
            .Select(match => ($"^{Uri.EscapeDataString(match.Given.Pattern)}", new OptimizerSlot(module, match.Given.Optimizer, match.Names.Contains), match.Given.Schedule))];
    }

    public nn.Module Module { get; }

    public long Steps { get; private set; }

    /// <summary>Also set by loading, since the initialiser must not overwrite loaded weights.</summary>
    public bool IsInitialized { get; set; }

    /// <summary>What the run's tasks still hold for the node. Steps that are skipped stay in it, so that a schedule keeps its length.</summary>
    public (long Steps, long Epochs)? Remaining { get; set; }

    /// <summary>The parameters that it has frozen until the nodes clean up.</summary>
    public IReadOnlyList<Parameter> Resting { get; private set; } = [];

    public IOptimizer[] Optimizers => Array.ConvertAll(_parts, part => part.Slot.Existing ?? part.Slot.Prepare());

    public IEnumerable<Tensor> Parameters => Optimizers.SelectMany(optimizer => optimizer.Parameters());

    public static LoadResult CheckWeights(nn.Module module, StateBag saved, bool strict, string source)
    {
        LoadResult result = Weights.Compare(module, saved.Names.ToDictionary(name => name, name => (saved.GetTensor(name).dtype, saved.GetTensor(name).shape)), strict, source);
        Mismatch.Check(source, result.MissingKeys, result.UnexpectedKeys, strict);
        return result;
    }

    public void Open(GraphEvents run, string name)
    {
        Devices.MoveCompanion(Module, run.Device);
        if (!IsInitialized && _initialize is not null)
        {
            using IDisposable noGradients = no_grad();
            TorchRandom.Reseed(SeededRandom.Key(run.Config.Seed, RandomPurpose.Callback, SeededRandom.Coordinate(name)), run.Device);
            _initialize(Module);
        }

        IsInitialized = true;
        run.World.CopyModelFromMain(Module);
        foreach ((_, OptimizerSlot slot, _) in _parts)
            slot.Prepare();
    }

    /// <summary>What the user has frozen stays frozen. No gradient of an earlier task is left.</summary>
    public IDisposable FreezeAllBut(IEnumerable<Learner> selected)
    {
        HashSet<nint> learning = [.. selected.SelectMany(learner => learner.Parameters).Select(TensorMemory.Identity)];
        List<Parameter> frozen = [];
        foreach (Parameter parameter in Module.parameters())
        {
            parameter.grad = null;
            if (parameter.requires_grad && !learning.Contains(parameter.Identity()))
                frozen.Add(parameter);
        }

        frozen.ForEach(parameter => parameter.requires_grad = false);
        Resting = frozen;
        return new Undo(() =>
        {
            frozen.ForEach(parameter => parameter.requires_grad = true);
            Resting = [];
        });
    }

    /// <summary>The name of a parameter that both optimize, if there is one.</summary>
    public string? SharedWith(Learner other)
    {
        HashSet<nint> theirs = [.. other.Parameters.Select(TensorMemory.Identity)];
        return Optimizers.SelectMany(optimizer => optimizer.Groups).SelectMany(group => group.Names.Zip(group.Parameters)).FirstOrDefault(entry => theirs.Contains(entry.Second.Identity())).First;
    }

    public void ApplySchedules()
    {
        foreach ((_, OptimizerSlot slot, Schedule? schedule) in _parts)
        {
            if (schedule is not null)
                slot.Existing!.ApplySchedules(schedule, new() { Step = Steps, Epoch = _epochs }, new() { TotalSteps = Steps + Remaining?.Steps, TotalEpochs = (int?)(_epochs + Remaining?.Epochs) is > 0 and int total ? total : null });
        }
    }

    public void CountStep() => (Steps, Remaining) = (Steps + 1, Remaining is { } left ? (left.Steps - 1, left.Epochs) : null);

    public void CountEpoch() => (_epochs, Remaining) = (_epochs + 1, Remaining is { } left ? (left.Steps, left.Epochs - 1) : null);

    public void SaveState(StateBag state)
    {
        state.Set("steps", Steps);
        state.Set("epochs", _epochs);
        _surplus.CopyTo(state.Section(OptimizersSection));
        foreach (((string key, _, _), IOptimizer optimizer) in _parts.Zip(Optimizers))
            optimizer.SaveWithGroups(state.Section(OptimizersSection).Section(key));
    }

    public void LoadState(StateBag state, bool strict, string name)
    {
        string source = $"The saved state of '{name}'";
        StateBag saved = state.Section(OptimizersSection);
        string[] keys = [.. saved.Names.Select(entry => entry.Split('/')[0]).Distinct()];
        bool hasCounters = Mismatch.Check(source, ["steps", "epochs"], state.Names.Select(entry => entry.Split('/')[0]).Except([OptimizersSection, "weights"]), strict);
        Mismatch.Check(source, _parts.Select(part => Described(part.Key)), keys.Select(Described), strict);
        foreach ((string key, OptimizerSlot slot, _) in _parts.Where(part => keys.Contains(part.Key)))
            slot.Load(saved.Section(key), keepsOwnRates: false, source, warnsOfRate: true);
        _surplus.Dispose();
        _surplus = new();
        foreach (string key in keys.Except(_parts.Select(part => part.Key)))
            saved.Section(key).CopyTo(_surplus.Section(key));
        (Steps, _epochs) = hasCounters ? (state.GetInt64("steps"), state.GetInt32("epochs")) : (Steps, _epochs);

        static string Described(string key) => $"optimizer {Uri.UnescapeDataString(key)}";
    }

    public void Dispose()
    {
        _surplus.Dispose();
        foreach ((_, OptimizerSlot slot, _) in _parts)
            slot.Dispose();
    }

    private static HashSet<string> Matching(NodeOptimizer given, string[] names)
    {
        if (given?.Pattern is null || given.Optimizer is null or SeveralOptimizersRecipe)
            throw new ArgumentException("Each of a node's optimizers needs a pattern and a single optimizer. In place of Optim.Several or Optim.Alternating, use patterns or tasks.");
        var pattern = new Regex(given.Pattern, RegexOptions.CultureInvariant);
        return [.. names.Where(name => pattern.Match(name) is { Success: true, Index: 0 })];
    }
}
