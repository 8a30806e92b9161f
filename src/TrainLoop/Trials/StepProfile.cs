using System.Diagnostics;

namespace TrainLoop;

/// <summary>Tells where the steps' time goes, by reading the clock before, between and after the callbacks.</summary>
internal sealed class StepProfile
{
    public const string Loading = "loading";

    private readonly OrderedDictionary<string, TimeSpan> _step = [], _total = [];
    private long _last;
    private int _steps;

    /// <summary>The means over the steps after the first.</summary>
    public OrderedDictionary<string, TimeSpan> Means => new(_total.Select(part => KeyValuePair.Create(part.Key, part.Value / Math.Max(1, _steps - 1))));

    /// <summary>The callbacks with a probe after each, since ties run in the order added.</summary>
    public IEnumerable<ICallback<TBatch>> Around<TBatch>(IEnumerable<ICallback<TBatch>> callbacks)
        where TBatch : class, IMiniBatch =>
        [
            new Probe(int.MinValue, loopEvent => Charge(WorkBefore(loopEvent))),
            .. callbacks.SelectMany(callback => new[] { callback, new Probe(callback.Order, _ => Charge(callback.Name)) }),
            new Probe(int.MaxValue, Close),
        ];

    private static string WorkBefore(LoopEvent loopEvent) => loopEvent switch
    {
        LoopEvent.StepStart or LoopEvent.BatchStart => Loading,
        LoopEvent.BackwardEnd or LoopEvent.GradientsReady => "backward",
        LoopEvent.UpdateEnd or LoopEvent.StepEnd => "update",
        _ => "forward",
    };

    private void Charge(string part)
    {
        _step[part] = _step.GetValueOrDefault(part) + Stopwatch.GetElapsedTime(_last);
        _last = Stopwatch.GetTimestamp();
    }

    private void Close(LoopEvent loopEvent)
    {
        if (loopEvent == LoopEvent.StepEnd)
        {
            if (++_steps == 2)
                _total.Clear();
            foreach ((string part, TimeSpan time) in _step)
                _total[part] = _total.GetValueOrDefault(part) + time;
        }

        if (loopEvent is < LoopEvent.StepStart or >= LoopEvent.StepEnd)
            _step.Clear();
        _last = Stopwatch.GetTimestamp();
    }

    private sealed class Probe(int order, Action<LoopEvent> hear) : Callback
    {
        public override int Order => order;

        public override void OnEvent(IRunContext run, LoopEvent loopEvent) => hear(loopEvent);
    }
}
