namespace TrainLoop.TaskGraph;

/// <summary>An optimizer for some of a module's parameters.</summary>
/// <param name="Pattern">A regular expression that is matched from the start of each parameter's name; an empty one matches all.</param>
/// <param name="Optimizer">How they are updated.</param>
/// <param name="Schedule">Its time is the node's own steps or epochs, and its length those that the run's tasks give the node.</param>
public sealed record NodeOptimizer(string Pattern, OptimizerRecipe Optimizer, Schedule? Schedule = null);

/// <summary>Creates module nodes.</summary>
public static class ModuleNode
{
    /// <summary>A module whose parameters all share one optimizer.</summary>
    /// <param name="module">Trained in place. Several nodes may wrap it.</param>
    /// <param name="forward">Calls it.</param>
    /// <param name="optimizer">Without one the module is frozen, and gradients still flow through it.</param>
    /// <param name="schedule">By default, the learning rate is constant.</param>
    /// <param name="initialize">Sets the first weights, once.</param>
    public static ModuleNode<T> Of<T>(nn.Module module, Func<T> forward, OptimizerRecipe? optimizer = null, Schedule? schedule = null, Action<nn.Module>? initialize = null) =>
        optimizer is null && schedule is not null ? throw new ArgumentException("A schedule needs an optimizer. Give one, or leave the schedule out.", nameof(schedule))
        : Of(module, forward, optimizer is null ? [] : [new NodeOptimizer("", optimizer, schedule)], initialize);

    /// <summary>A module with an optimizer for each pattern. Parameters that match none are frozen.</summary>
    /// <exception cref="ArgumentException">A pattern is malformed, or two match one parameter.</exception>
    public static ModuleNode<T> Of<T>(nn.Module module, Func<T> forward, IReadOnlyList<NodeOptimizer> optimizers, Action<nn.Module>? initialize = null)
    {
        ArgumentNullException.ThrowIfNull(module);
        ArgumentNullException.ThrowIfNull(forward);
        ArgumentNullException.ThrowIfNull(optimizers);
        return new(new(module, optimizers, initialize), forward);
    }

    /// <summary>A module whose output is a copy of the batch with its <see cref="SupervisedBatch.Output"/> set, as the built-in losses and metrics want it.</summary>
    public static ModuleNode<SupervisedBatch> Supervised(nn.Module<Tensor, Tensor> module, NodeHandle<SupervisedBatch> data, OptimizerRecipe? optimizer = null, Schedule? schedule = null)
    {
        ArgumentNullException.ThrowIfNull(data);
        return Of(module, Forward, optimizer, schedule);

        SupervisedBatch Forward()
        {
            var batch = (SupervisedBatch)TensorMembers.ShallowCopy(data.Output);
            (batch.Model, batch.Output) = (module, module.call(batch.Input));
            return batch;
        }
    }
}

/// <summary>A module with the optimizers that train it in the tasks which select this node. <see cref="ModuleNode"/> creates one.</summary>
public sealed class ModuleNode<T> : TaskNode<T>, IModuleNode
{
    private const string WeightsSection = "weights";

    private readonly Learner _learner;
    private readonly Func<T> _forward;

    internal ModuleNode(Learner learner, Func<T> forward) => (_learner, _forward) = (learner, forward);

    /// <summary>The module.</summary>
    public nn.Module Module => _learner.Module;

    /// <summary>The optimizers, in the order of their patterns.</summary>
    public IReadOnlyList<IOptimizer> Optimizers => _learner.Optimizers;

    /// <summary>The steps in which this node's optimizers have updated the module.</summary>
    public long Steps => _learner.Steps;

    Learner IModuleNode.Learner => _learner;

    /// <summary>Sets the module's mode and freezes the parameters that no selected node optimizes, until the nodes clean up.</summary>
    public override void Prepare()
    {
        ExecutableGraph selection = Context.Nodes;
        selection.UndoAtCleanUp(Module.InMode(Context.IsTraining));
        if (Context.IsTraining)
            selection.UndoAtCleanUp(_learner.FreezeAllBut(selection.Learners));
    }

    /// <inheritdoc/>
    public override void EpochEnd()
    {
        if (Context.IsTraining)
            _learner.CountEpoch();
    }

    /// <summary>Writes the weights, the counters, and each optimizer's state under its pattern.</summary>
    public override void SaveState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        Module.SaveWeights(state.Section(WeightsSection));
        _learner.SaveState(state);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state, bool strict = true)
    {
        ArgumentNullException.ThrowIfNull(state);
        Learner.CheckWeights(Module, state.Section(WeightsSection), strict, $"The saved state of '{Name}'");
        _learner.LoadState(state, strict, Name);
        Weights.CopyMatching(Module, state.Section(WeightsSection));
        GraphModules.MarkLoaded(Context.Graph, Module);
    }

    internal override void Open() => _learner.Open(Context.Graph.Runner!.Events, Name);

    internal override void Check(ExecutableGraph selection, bool training)
    {
        if (!training || Optimizers.Count == 0)
            return;
        foreach (TaskNode other in selection.Where(node => node != this))
        {
            if (other is IModuleNode rival && _learner.SharedWith(rival.Learner) is { } parameter)
                throw new InvalidOperationException($"'{other.Name}' optimizes '{parameter}' in the same task, so it would be updated twice. Take the optimizer from one of the two nodes, or give them different tags.");
        }
    }

    /// <inheritdoc/>
    protected override T Compute() => _forward();
}

internal interface IModuleNode
{
    Learner Learner { get; }
}
