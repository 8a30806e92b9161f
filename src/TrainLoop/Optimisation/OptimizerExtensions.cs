using System.ComponentModel;

namespace TrainLoop;

/// <summary>What works the same for every optimizer.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class OptimizerExtensions
{
    /// <summary>Removes the gradients, as PyTorch does. Zeros would let momentum and decay move an unused parameter.</summary>
    public static void ClearGradients(this IOptimizer optimizer)
    {
        ArgumentNullException.ThrowIfNull(optimizer);
        foreach (ParameterGroup group in optimizer.Groups)
        {
            for (int i = 0; i < group.Parameters.Count; i++)
                group.Parameters[i].grad = null;
        }
    }

    /// <summary>The gradients that exist, to read or change in place. They belong to the current dispose scope.</summary>
    public static IReadOnlyList<Tensor> Gradients(this IOptimizer optimizer)
    {
        ArgumentNullException.ThrowIfNull(optimizer);
        return [.. optimizer.Parameters().Select(parameter => parameter.grad).OfType<Tensor>()];
    }

    internal static IEnumerable<Tensor> Parameters(this IOptimizer optimizer) => optimizer.Groups.SelectMany(group => group.Parameters);

    internal static string Kind(this IOptimizer optimizer) => optimizer switch
    {
        RuleOptimizer ours => ours.RuleName,
        TorchSharpOptimizer wrapped => $"TorchSharp's {wrapped.InnerName}",
        _ => NameOf(optimizer.GetType()),
    };

    /// <summary>Sets the hyperparameters for the next step. One of several optimizers may have a schedule of its own.</summary>
    internal static void ApplySchedules(this IOptimizer optimizer, Schedule? schedule, TrainingProgress progress, RunConfig config)
    {
        if (optimizer is SeveralOptimizers several)
        {
            foreach ((IOptimizer member, OptimizerPart part) in several.Members.Zip(several.Recipe.Parts))
                member.ApplySchedules(part.Schedule ?? schedule, progress, config);
        }
        else if (schedule is not null)
        {
            (long time, long? length) = schedule.Unit == ScheduleUnit.Step ? (progress.Step, config.TotalSteps) : (progress.Epoch, config.TotalEpochs);
            foreach ((int index, ParameterGroup group) in optimizer.Groups.Index())
                schedule.Apply(group, new SchedulePoint(group.BaseLearningRate, time, length, index) { Step = progress.Step });
        }
    }

    /// <summary>The optimizer's own state together with its groups' settings.</summary>
    internal static void SaveWithGroups(this IOptimizer optimizer, StateBag state)
    {
        optimizer.SaveState(state.Section("state"));
        state.SetDoubles("groups", [.. optimizer.Groups.SelectMany(group => new[] { group.BaseLearningRate, group.LearningRate, group.Momentum, group.WeightDecay })]);
    }

    internal static void LoadWithGroups(this IOptimizer optimizer, StateBag state, bool keepsOwnRates = false)
    {
        double[][] groups = [.. state.GetDoubles("groups").Chunk(4)];
        if (groups.Length != optimizer.Groups.Count)
            throw new InvalidOperationException(Invariant($"The saved optimizer has {groups.Length} parameter groups and this one has {optimizer.Groups.Count}. Use the same groups, or load the weights only."));
        optimizer.LoadState(state.Section("state"));
        if (keepsOwnRates)
            return;
        foreach ((ParameterGroup group, double[] saved) in optimizer.Groups.Zip(groups))
            (group.BaseLearningRate, group.LearningRate, group.Momentum, group.WeightDecay) = (saved[0], saved[1], saved[2], saved[3]);
    }
}
