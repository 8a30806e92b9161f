using TrainLoop;

if (args is ["ranks", var scenario, var folder, .. var launcher])
    return RankProgram.Run(scenario, folder, launcher);
if (args is ["graph", var saves, var killAt])
    return GraphProgram.Run(saves, long.Parse(killAt, System.Globalization.CultureInfo.InvariantCulture));

// Arguments: the run's folder, and optionally "wait", to wait for a line of input in the middle of step 3.
set_num_threads(1);
using var run = new BusyRun(args[0], workers: 2, everySteps: args is [_, "wait"] ? null : 1, epochs: 8);
run.Loop.Pipeline.On(LoopEvent.BatchStart, context =>
{
    Console.WriteLine($"batch {context.Progress.Iteration}");
    if (args is [_, "wait"] && context.Progress.Iteration == 4)
        Console.ReadLine();
});
TrainResult result = run.Loop.Run();
Console.WriteLine($"{result.Outcome} at step {result.Progress.Step}");
if (result.Outcome == RunOutcome.Completed)
    Console.Write(run.Describe());
else if (Console.ReadLine() == "run again")
    Console.WriteLine($"then {run.Loop.Run().Outcome}");
else
    Console.WriteLine(result.History["never recorded"][^1]);
return 0;
