using TorchSharp.Modules;

namespace TrainLoop.TaskGraph.Tests;

/// <summary>Small nodes and modules whose results can be worked out by hand.</summary>
internal static class Parts
{
    /// <summary>x times one weight.</summary>
    public static Linear Factor(float weight)
    {
        Linear layer = nn.Linear(1, 1, hasBias: false, dtype: ScalarType.Float64);
        nn.init.constant_(layer.weight, weight);
        return layer;
    }

    public static double Value(this Linear layer) => layer.weight.Numbers()[0];

    public static Tensor Number(double value) => tensor([value]);

    /// <summary>The numbers from 0, in order.</summary>
    public static DataNode<SupervisedBatch> InOrder(int count, int batchSize = 1) => new(Counting(count)) { BatchSize = batchSize, Shuffle = false };

    /// <summary>Writes down every hook that it hears.</summary>
    public static DelegateNode<int> Witness(List<string> log, string prefix = "", Action<string>? then = null)
    {
        int Note(string hook)
        {
            log.Add(prefix + hook);
            then?.Invoke(hook);
            return 0;
        }

        return new(_ => Note("forward"))
        {
            OnBackward = _ => Note("backward"),
            OnUpdate = _ => Note("update"),
            OnEpochStart = _ => Note("start"),
            OnEpochEnd = _ => Note("end"),
            OnPrepare = _ => Note("prepare"),
            OnCleanUp = _ => Note("clean"),
            OnDryRun = _ => Note("dry"),
        };
    }

    /// <summary>Collects the targets of each batch that a data node gives.</summary>
    public static List<string> Watch(this TaskGraph graph, NodeHandle<SupervisedBatch> data, params string[] tags)
    {
        List<string> seen = [];
        graph.Add($"watch {data.Name}", new DelegateNode<int> { OnUpdate = _ => seen.Add(string.Join(' ', data.Output.Target.Numbers())) }, tags);
        return seen;
    }

    /// <summary>A weight w from 0 under SGD at 1, whose loss is the mean of -w·x. Each step adds the mean x of its samples.</summary>
    public static Linear Climber(this TaskGraph graph, NodeHandle<SupervisedBatch> data, string name = "w", Schedule? schedule = null)
    {
        Linear w = Factor(0);
        var output = graph.Add(name, ModuleNode.Of(w, () => w.call(data.Output.Input.to(ScalarType.Float64).unsqueeze(1)), Optim.Sgd(1), schedule));
        graph.Add($"{name} loss", new LossNode(() => -output.Output.mean()));
        return w;
    }

    public static string[] Names(this IEnumerable<TaskNode> nodes) => [.. nodes.Select(node => node.Context.Name)];
}
