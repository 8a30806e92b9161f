using TorchSharp.Modules;

namespace TrainLoop.TaskGraph.Tests;

/// <summary>A graph with all that a checkpoint has to hold: shared modules, optimizers, schedules, noise, metrics and nested repeats.</summary>
internal sealed class BusyGraph : IDisposable
{
    public const int TotalSteps = 22;

    /// <param name="noisy">Whether there is randomness that depends on the rank.</param>
    /// <param name="workers">The data's threads.</param>
    /// <param name="accumulate">The iterations of a step.</param>
    public BusyGraph(bool noisy = true, int workers = 0, int accumulate = 2)
    {
        Net = nn.Sequential(("body", nn.Linear(4, 8)), ("norm", noisy ? nn.BatchNorm1d(8) : nn.Identity()), ("drop", nn.Dropout(noisy ? 0.2 : 0)), ("tanh", nn.Tanh()), ("head", nn.Linear(8, 3)));
        using (var generator = new Generator(3))
        using (NewDisposeScope())
        {
            foreach (Parameter parameter in Net.parameters())
                parameter.detach().copy_(rand(parameter.shape, generator: generator).sub(tensor(0.5f)));
        }

        // Without noise, the last batch has fewer samples than there are ranks.
        Graph = new() { Accumulate = accumulate };
        var data = Graph.Add("data", new DataNode<SupervisedBatch>(Generated.Augmented(noisy ? 25 : 21)) { BatchSize = 5, Workers = workers });
        Graph.Add("data", new DataNode<SupervisedBatch>(Generated.Augmented(11)) { BatchSize = 5, Workers = workers }, "val");
        var scored = Graph.Add("net", ModuleNode.Supervised(Net, data, Optim.AdamW(0.01), Schedule.Cosine()));
        Graph.Add("net", ModuleNode.Of(Net, () => new SupervisedBatch(data.Output.Input, data.Output.Target) { Output = Net.call(data.Output.Input) }, [new("head", Optim.Sgd(0.1, momentum: 0.9), Schedule.Linear())]), "head");
        Graph.Add("ce", LossNode.Of(scored, Loss.CrossEntropy()));
        Graph.Add("small", new LossNode(() => scored.Output.Output.square().mean(), weight: 0.1), "train");
        Graph.Add("accuracy", MetricNode.Of(scored, Metric.Accuracy()), "val");
        Graph.Add("size", MetricNode.Of(() => scored.Output.Output.abs().mean().item<float>()), "val");
    }

    public TaskGraph Graph { get; }

    public Sequential Net { get; }

    public int Calls { get; private set; }

    public GraphTask[] Tasks =>
    [
        GraphTask.Repeat([GraphTask.Repeat([GraphTask.Steps(1, tags: ["head"]), GraphTask.Epochs(1, tags: ["train"])], 2), GraphTask.Epochs(1, train: false, ["val"]), GraphTask.Call(() => Calls++)], 2),
        GraphTask.Steps(6, tags: ["train"]),
    ];

    public double[] Numbers => [.. Net.state_dict().Values.SelectMany(tensor => tensor.detach().to(ScalarType.Float64).flatten().data<double>()), .. Graph.History.Entries.Select(entry => entry.Value)];

    /// <summary>Every bit of the result.</summary>
    public string Describe() => FormattableString.Invariant(
        $"{Convert.ToHexString(System.Runtime.InteropServices.MemoryMarshal.AsBytes(Numbers.AsSpan()))}\n{Graph.Training} {Graph.Evaluation}\n{string.Join(' ', Graph.History.Entries)}\n{string.Join(' ', Graph.History.Steps)}");

    public void Dispose()
    {
        Graph.Dispose();
        Net.Dispose();
    }
}
