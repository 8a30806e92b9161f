using System.Collections;
using System.Runtime.CompilerServices;

namespace TrainLoop.TaskGraph;

/// <summary>What a node can know about the run. Counters count what is finished.</summary>
public sealed class NodeContext
{
    internal NodeContext(TaskGraph graph, string name) => (Graph, Name) = (graph, name);

    /// <summary>The node's name.</summary>
    public string Name { get; }

    /// <summary>The graph that holds the node.</summary>
    public TaskGraph Graph { get; }

    /// <summary>The outputs of the selected nodes, by name.</summary>
    public OutputCache Outputs => Graph.Outputs;

    /// <summary>Whether a training task is running.</summary>
    public bool IsTraining => Graph.Runner?.Task?.IsTraining == true;

    /// <summary>The current task.</summary>
    /// <exception cref="InvalidOperationException">No task is running. The same goes for all members that describe the task.</exception>
    public NodeTask Task => Bound().Task!;

    /// <summary>Whether the task is counted in steps, rather than in epochs.</summary>
    public bool IsStepMode => Bound().Task!.IsStepMode;

    /// <summary>The nodes that the task has selected.</summary>
    public ExecutableGraph Nodes => Bound().Selection;

    /// <summary>The iterations of an epoch; in step mode, those of the task.</summary>
    public long EpochSize => Bound().Length;

    /// <summary>The steps of this epoch; in step mode, those of this task.</summary>
    public long StepInEpoch => Bound().Place.Iteration / Accumulate;

    /// <summary>The steps of all training tasks or, in evaluation, of all evaluation tasks.</summary>
    public long GlobalSteps => (Bound().Task!.IsTraining ? Graph.Training : Graph.Evaluation).Steps;

    /// <summary>The steps of all training tasks.</summary>
    public long TrainingSteps => Graph.Training.Steps;

    /// <summary>The epochs of all training tasks.</summary>
    public int TrainingEpochs => Graph.Training.Epochs;

    /// <summary>The iterations of a step, which is 1 in evaluation.</summary>
    public int Accumulate => Bound().Task!.IterationsPerStep(Graph);

    /// <summary>Where the task computes.</summary>
    public Device Device => Bound().Events.Device;

    /// <summary>The factor in the gradients until the step's update, for a node that makes a backward pass of its own under Float16.</summary>
    public double LossScale => Bound().Events.LossScale;

    /// <summary>The run's own folder; null if it has none.</summary>
    public string? OutputFolder => Bound().OutputFolder;

    /// <summary>The run's name.</summary>
    public string RunId => Bound().Options.RunId;

    /// <summary>The ranks that run the graph together.</summary>
    public IProcessGroup World => Graph.World;

    /// <summary>
    /// The samples behind the node's output on this rank: those of the nearest data node that it has asked for, directly or
    /// not, or else those of the task's first data node; 1 without any.
    /// </summary>
    public int Samples => Graph.Current.SamplesBehind(Name);

    /// <summary>Records a value in the graph's history, where the run's loggers find it.</summary>
    public void Log(string name, double value) => Graph.History.Record(name, value);

    /// <summary>
    /// Moves tensors and modules, also those in lists, tuples, dictionaries and your own objects. A container whose tensors
    /// move is copied; modules move in place.
    /// </summary>
    /// <param name="data">Anything.</param>
    /// <param name="device">By default, the task's.</param>
    public T MoveToDevice<T>(T data, Device? device = null)
    {
        Device target = device ?? Device;
        MoveModules(data, target, new(ReferenceEqualityComparer.Instance));
        return data is null ? data : (T)TensorMembers.Map<object>(data, tensor => tensor.IsOn(target) ? tensor : tensor.to(target));
    }

    private static void MoveModules(object? data, Device device, HashSet<object> seen)
    {
        if (data is null || !seen.Add(data))
            return;
        Devices.MoveCompanion(data as nn.Module, device);
        IEnumerable parts = data switch
        {
            IDictionary dictionary => dictionary.Values,
            ITuple tuple => Enumerable.Range(0, tuple.Length).Select(index => tuple[index]),
            IReadOnlyCollection<object?> or (IList and not Array) => (IEnumerable)data,
            _ => Array.Empty<object>(),
        };
        foreach (object? part in parts)
            MoveModules(part, device, seen);
    }

    private TaskRunner Bound([CallerMemberName] string member = "") => Graph.Runner is { Task: not null } runner ? runner
        : throw new InvalidOperationException($"The node '{Name}' has no {member} outside a task. Read it in one of the node's hooks.");
}
