using System.Diagnostics;

namespace TrainLoop.Benchmarks;

/// <summary>Where a step's time goes, from the clock at each event. Reading it adds a few microseconds to a step.</summary>
internal static class StepProfile
{
    public static int Run()
    {
        (Tensor images, Tensor labels) = Workload.LoadData();
        Console.WriteLine("Microseconds per step");
        foreach (Workload workload in Workload.Usual)
        {
            set_num_threads(workload.Threads);
            using nn.Module<Tensor, Tensor> net = workload.Build();
            using var model = TopLevelModule.Supervised(net, Optim.Adam());
            TrainLoop<SupervisedBatch> loop = Contenders.LoopFor(model, images, labels, 2 * (workload.WarmUpSteps + workload.TimedSteps));
            var stages = new Stages();
            loop.Callbacks.Add(new Mark(int.MinValue, loopEvent => stages.End(StageBefore(loopEvent))));
            loop.Callbacks.Add(new Mark(int.MaxValue, _ => stages.End("callbacks")));
            loop.Pipeline.On(LoopEvent.StepEnd, run => stages.AreCounted = run.Progress.Step >= loop.Steps / 2);
            loop.Run();
            Console.WriteLine($"  {workload.Name}: {string.Join(", ", stages.Seconds.Select(stage => $"{stage.Key} {stage.Value * 2e6 / loop.Steps:F0}"))}");
        }

        return 0;
    }

    private static string StageBefore(LoopEvent loopEvent) => loopEvent switch
    {
        LoopEvent.StepStart => "disposal and loading",
        LoopEvent.ForwardEnd => "forward",
        LoopEvent.LossEnd => "loss",
        LoopEvent.BackwardEnd => "backward",
        LoopEvent.BatchEnd => "metrics",
        LoopEvent.UpdateEnd => "optimizer",
        _ => "the rest",
    };

    private sealed class Stages
    {
        private long _start;

        public bool AreCounted { get; set; }

        public Dictionary<string, double> Seconds { get; } = [];

        public void End(string stage)
        {
            if (AreCounted)
                Seconds[stage] = Seconds.GetValueOrDefault(stage) + Stopwatch.GetElapsedTime(_start).TotalSeconds;
            _start = Stopwatch.GetTimestamp();
        }
    }

    private sealed class Mark(int order, Action<LoopEvent> heard) : Callback
    {
        public override int Order => order;

        public override void OnEvent(IRunContext run, LoopEvent loopEvent) => heard(loopEvent);
    }
}
