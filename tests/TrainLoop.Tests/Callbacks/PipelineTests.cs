namespace TrainLoop.Tests;

public sealed class PipelineTests
{
    private readonly TrainLoop<SupervisedBatch> _loop = new(Counting(3), OneNumber()) { Epochs = 2, BatchSize = 1, Losses = Mse, DefaultCallbacks = DefaultCallbacks.TerminateOnNaN };
    private readonly List<string> _heard = [];

    [Fact]
    public void Callbacks_run_in_ascending_order_and_ties_as_added()
    {
        foreach ((string name, int order) in new[] { ("log", CallbackOrder.Logging), ("b", 0), ("metric", CallbackOrder.Metrics), ("a", 0) })
            _loop.Pipeline.On(LoopEvent.TrainStart, _ => _heard.Add(name), order);
        _loop.Run();
        Assert.Equal("metric|b|a|log", _heard.Joined());
    }

    [Fact]
    public void Changes_during_an_event_apply_from_the_next()
    {
        Recorder early = new(order: 1), late = new(order: 1);
        _loop.Callbacks.Add(early);
        _loop.Pipeline.On(LoopEvent.TrainStart, _ =>
        {
            _loop.Callbacks.Remove(early);
            _loop.Callbacks.Add(late);
        });

        _loop.Run();

        Assert.Equal(("Preparing TrainStart", "EpochStart"), ($"{early}", late.Events[0]));
    }

    [Fact]
    public void Callbacks_can_be_found_suspended_and_described()
    {
        var recorder = new Recorder(order: CallbackOrder.External);
        _loop.Callbacks.Add(recorder);
        _loop.Pipeline.On(LoopEvent.TrainEnd, run => _heard.Add($"{run.FindCallback<TerminateOnNaN>()?.Name}"));
        using (_loop.Pipeline.Suspend<Recorder>())
        {
            Assert.Equal(["     0  OnTrainEnd", "  4000  TerminateOnNaN", "  5000  Recorder (suspended)"], _loop.Pipeline.Describe().Split(Environment.NewLine));
            _loop.Run();
        }

        _loop.Run();

        Assert.Equal(("Preparing TrainStart TrainingOver TrainEnd", "TerminateOnNaN"), ($"{recorder}", _heard[0]));
        Assert.Same(recorder, _loop.Pipeline.Find<Recorder>());
        Assert.Null(_loop.Pipeline.Find<LogMetrics>());
    }

    [Fact]
    public void A_type_may_appear_twice_but_an_instance_only_once_and_it_is_attached_once()
    {
        var listener = new Listener("a", _heard);
        _loop.Callbacks.Add(listener);
        _loop.Callbacks.Add(new Listener("b", _heard));
        Refused(() => _loop.Callbacks.Add(listener), "Listener", "twice");
        _loop.Run();
        Assert.Equal("a attached|b attached", _heard.Joined());
    }

    [Fact]
    public void Loops_do_not_share_their_default_callbacks()
    {
        var other = new EvalLoop<SupervisedBatch>(Counting(1));
        Assert.NotSame(_loop.Pipeline.Find<TerminateOnNaN>(), Assert.IsType<TerminateOnNaN>(other.Pipeline.Find<TerminateOnNaN>()));
        Assert.Equal("", new EvalLoop<SupervisedBatch>(Counting(1)) { DefaultCallbacks = DefaultCallbacks.None }.Pipeline.Describe());
    }

    [Fact]
    public void Custom_events_reach_their_handlers_in_order()
    {
        _loop.Callbacks.Add(new Listener("late", _heard, order: 1));
        _loop.Callbacks.Add(new Listener("early", _heard));
        _heard.Clear();
        _loop.Pipeline.On(LoopEvent.TrainStart, run =>
        {
            run.Raise("hello");
            run.Raise(42);
        });

        _loop.Run();

        Assert.Equal("early hello|late hello", _heard.Joined());
    }

    [Fact]
    public void A_function_runs_every_nth_time_until_its_handle_is_disposed()
    {
        IDisposable handle = _loop.Pipeline.On(LoopEvent.StepEnd, run => _heard.Add($"{run.Progress.Step}"), every: 2);
        _loop.Pipeline.On(LoopEvent.StepEnd, _ => handle.Dispose(), every: 5);
        _loop.Run();
        Assert.Equal("2|4", _heard.Joined());
        Refused(() => _loop.Pipeline.On(LoopEvent.EpochEnd, (_, _) => { }), "EpochEnd", "no batch");
    }

    [Fact]
    public void Messages_live_for_the_epoch_until_read_or_for_ever()
    {
        string[] keys = ["epoch", "once", "ever", "latest"];
        _loop.Pipeline.On(LoopEvent.EpochStart, run =>
        {
            run.Messages.Post("epoch", run.Epoch);
            run.Messages.Post("once", run.Epoch, MessageLifetime.UntilRead);
            run.Messages.Post("ever", run.Epoch, MessageLifetime.Forever);
            run.Messages.Post("latest", run.Epoch, MessageLifetime.Forever, overwrite: true);
        });
        void Read(IRunContext run) => _heard.Add(string.Join(',', keys.Select(key => string.Concat(run.Messages.Read<int>(key)))));
        _loop.Pipeline.On(LoopEvent.EpochEnd, Read, every: 2);
        _loop.Pipeline.On(LoopEvent.TrainEnd, Read);

        _loop.Run();

        Assert.Equal("1,01,01,1|,,01,1", _heard.Joined());
    }

    private sealed class Listener(string name, List<string> heard, int order = 0) : Callback, IHandle<string>
    {
        public override int Order => order;

        public override void OnAttached(IRunContext run) => heard.Add($"{name} attached");

        public void Handle(IRunContext run, string payload) => heard.Add($"{name} {payload}");
    }
}
