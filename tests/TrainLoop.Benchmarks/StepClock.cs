using System.Diagnostics;

namespace TrainLoop.Benchmarks;

/// <summary>
/// Times all steps after the warm-up, with whatever happens between them. It works in short turns, and waits for a line of input
/// before each, so that processes that are compared meet the same load from the machine's other users.
/// </summary>
internal sealed class StepClock(Workload workload, int lengthFactor)
{
    public const string Ready = "ready";

    private readonly Stopwatch _watch = new();
    private int _steps;

    public int TotalSteps => (workload.WarmUpSteps + workload.TimedSteps) * lengthFactor;

    public double SecondsPerStep => _watch.Elapsed.TotalSeconds / (TotalSteps - workload.WarmUpSteps);

    /// <summary>Counts a step; false once that was the last.</summary>
    public bool Tick()
    {
        int timed = ++_steps - workload.WarmUpSteps;
        if (timed >= 0 && timed % (workload.TimedSteps / Workload.Turns) == 0 || _steps == TotalSteps)
        {
            _watch.Stop();
            Console.WriteLine(Ready);
            Console.ReadLine();
            if (_steps < TotalSteps)
                _watch.Start();
        }

        return _steps < TotalSteps;
    }
}
