using System.Diagnostics;

namespace TrainLoop.Benchmarks;

/// <summary>
/// Times all steps after the warm-up, with whatever happens between them. It works in short turns, and waits for a line of input
/// before each, so that processes that are compared meet the same load from the machine's other users.
/// </summary>
internal sealed class StepClock(Workload workload)
{
    public const string Ready = "ready";

    private readonly Stopwatch _watch = new();
    private readonly List<double> _turns = [];
    private int _steps;

    public int TotalSteps => workload.WarmUpSteps + workload.TimedSteps;

    /// <summary>The ranks that take their turns together. Only rank 0 talks to the benchmark.</summary>
    public IProcessGroup World { get; set; } = ProcessGroup.Alone;

    public bool IsTiming => _watch.IsRunning;

    public double TimedSeconds => _turns.Sum() * StepsPerTurn;

    private int StepsPerTurn => workload.TimedSteps / Workload.TurnCount;

    /// <summary>Counts a step; false once that was the last.</summary>
    public bool Tick()
    {
        int timed = ++_steps - workload.WarmUpSteps;
        if (timed >= 0 && timed % StepsPerTurn == 0)
        {
            World.Barrier();
            if (timed > 0)
                _turns.Add(_watch.Elapsed.TotalSeconds / StepsPerTurn);
            _watch.Reset();
            if (World.Rank == 0)
            {
                Console.WriteLine(Ready);
                Console.ReadLine();
            }

            World.Barrier();
            if (_steps < TotalSteps)
                _watch.Start();
        }

        return _steps < TotalSteps;
    }

    /// <summary>Prints the line that becomes a <see cref="Sample"/>.</summary>
    public void Print(double remark = 0) => Console.WriteLine(string.Join(' ', [Process.GetCurrentProcess().PeakWorkingSet64, remark, .. _turns]));
}
