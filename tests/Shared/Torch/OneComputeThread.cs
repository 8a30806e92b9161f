namespace TrainLoop.Tests;

/// <summary>An assembly fixture for tests of tiny models, whose threads would mostly wait for each other when the cores are shared.</summary>
public sealed class OneComputeThread
{
    public OneComputeThread() => set_num_threads(1);
}
