using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>
/// TorchSharp's schedulers can neither be saved nor asked about a time. So each group has one that drives a stand-in
/// optimizer, and is stepped up to the time that is wanted.
/// </summary>
internal sealed class TorchSharpSchedule(Func<optim.Optimizer, optim.lr_scheduler.LRScheduler> create, ScheduleUnit unit) : Schedule(unit)
{
    private readonly Dictionary<int, Replay> _replays = [];

    public override double RateAt(SchedulePoint point)
    {
        lock (_replays)
        {
            if (!_replays.TryGetValue(point.Group, out Replay? replay) || replay.Time > point.Time || replay.BaseRate != point.BaseRate)
            {
                // With momentum, since some schedulers insist on cycling it.
                SGD standIn = optim.SGD(Array.Empty<Parameter>(), point.BaseRate, momentum: 0.9);
                _replays[point.Group] = replay = new Replay(point.BaseRate, standIn, create(standIn));
            }

            for (; replay.Time < point.Time; replay.Time++)
                replay.Scheduler.step();
            return replay.Optimizer.ParamGroups.First().LearningRate;
        }
    }

    private sealed record Replay(double BaseRate, optim.Optimizer Optimizer, optim.lr_scheduler.LRScheduler Scheduler)
    {
        public long Time { get; set; }
    }
}
