namespace TrainLoop.TaskGraph;

/// <summary>
/// The values that a program sets and that calls or callbacks may then turn: the losses' weights, and which parameters are frozen.
/// They belong to the run and not to the nodes, since what turned them is not repeated when it resumes. As in a loop, a resumed
/// run gets each as it was saved, unless the program now sets it to something else than it did then.
/// </summary>
internal sealed class GraphDials(TaskGraph graph)
{
    private readonly Dictionary<string, double> _declared = [];
    private Dictionary<string, double> _leftBehind = [];

    /// <summary>Notes the program's values as a run starts. What an earlier run has left behind is not among them.</summary>
    public void Open()
    {
        foreach (Dial dial in All().Where(dial => !_leftBehind.TryGetValue(dial.Key, out double left) || left != dial.Value))
            _declared[dial.Key] = dial.Value;
    }

    public void Close() => _leftBehind = All().ToDictionary(dial => dial.Key, dial => dial.Value);

    /// <summary>Writes those that have been turned.</summary>
    public void SaveState(StateBag run)
    {
        foreach (Dial dial in All().Where(dial => _declared.GetValueOrDefault(dial.Key, dial.Value) != dial.Value))
            run.SetDoubles(dial.Key, [_declared[dial.Key], dial.Value]);
    }

    public void LoadState(StateBag run)
    {
        foreach (Dial dial in All())
        {
            double declared = _declared.GetValueOrDefault(dial.Key, dial.Value);
            double value = run.Contains(dial.Key) && run.GetDoubles(dial.Key) is [var before, var turned] && before == declared ? turned : declared;
            if (value != dial.Value)
                dial.Set(value);
        }
    }

    private IEnumerable<Dial> All()
    {
        foreach (NodeEntry entry in graph.Entries)
        {
            if (entry.Node is LossNode loss)
                yield return new($"loss_weights/{Uri.EscapeDataString(entry.Key)}", loss.Weight, value => loss.Weight = value);
        }

        // What a task has frozen for its own duration is not frozen for the user.
        HashSet<nint> resting = [.. GraphModules.LearnersOf(graph).SelectMany(entry => entry.Learner.Resting).Select(TensorMemory.Identity)];
        foreach ((string owner, nn.Module module) in GraphModules.Of(graph))
        {
            foreach ((string name, Tensor parameter) in module.DistinctParameters())
            {
                bool learns = parameter.requires_grad || resting.Contains(parameter.Identity());
                yield return new($"requires_grad/{Uri.EscapeDataString($"{owner}.{name}")}", learns ? 1 : 0, value => parameter.requires_grad = value != 0);
            }
        }
    }

    private sealed record Dial(string Key, double Value, Action<double> Set);
}
