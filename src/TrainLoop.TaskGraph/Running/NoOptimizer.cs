namespace TrainLoop.TaskGraph;

/// <summary>What callbacks are shown in a task without optimizers.</summary>
internal sealed class NoOptimizer : IOptimizer
{
    public static NoOptimizer Instance { get; } = new();

    public IReadOnlyList<ParameterGroup> Groups { get; } = [new([], 0)];

    public void Step()
    {
    }

    public void SaveState(StateBag state)
    {
    }

    public void LoadState(StateBag state)
    {
    }

    public void Dispose()
    {
    }
}
