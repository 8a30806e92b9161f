namespace TrainLoop.Tests;

public sealed class EventTests
{
    private const string TrainBatch = "BatchStart ForwardEnd LossEnd BackwardStart BackwardEnd BatchEnd";
    private const string Update = "GradientsReady UpdateEnd StepEnd";
    private const string Step = $"StepStart {TrainBatch} {Update}";
    private const string Evaluation = "EvalStart EvalBatchStart ForwardEnd LossEnd EvalBatchEnd EvalEnd";

    private readonly Recorder _recorder = new(order: 1);
    private readonly TopLevelModule<SupervisedBatch> _model = OneNumber();

    [Fact]
    public void Events_come_in_the_documented_order()
    {
        var own = new Recorder();
        new TrainLoop<SupervisedBatch>(Counting(3), _model)
        {
            BatchSize = 1,
            Accumulate = 2,
            Losses = Mse,
            Validation = new(Counting(1), _model) { Callbacks = { own } },
            Test = new(Counting(1), _model),
            Callbacks = { _recorder },
        }.Run();

        Assert.Equal($"Preparing TrainStart EpochStart StepStart {TrainBatch} {TrainBatch} {Update} {Step} StepsDone {Evaluation} EpochEnd TrainingOver {Evaluation} TrainEnd", $"{_recorder}");
        Assert.Equal(Evaluation, $"{own}");
    }

    [Fact]
    public void Each_event_calls_the_hook_of_its_name()
    {
        ICallback<SupervisedBatch> callback = System.Reflection.DispatchProxy.Create<ICallback<SupervisedBatch>, HookNames>();
        foreach (LoopEvent loopEvent in Enum.GetValues<LoopEvent>())
            callback.Hear(loopEvent, Loop().Context);
        Assert.Equal(Enum.GetNames<LoopEvent>().SelectMany(name => new[] { "OnEvent", $"On{name}" }), ((HookNames)callback).Called);
    }

    [Fact]
    public void Every_hook_but_the_one_with_a_path_has_an_event() => Assert.Equal(
        ["OnEvent", "OnSaved"],
        typeof(ICallback<SupervisedBatch>).GetMethods().Where(method => !method.IsSpecialName).Select(method => method.Name).Except(Enum.GetNames<LoopEvent>().Select(name => $"On{name}")));

    [Fact]
    public void An_evaluation_on_its_own_has_its_own_bracket()
    {
        new EvalLoop<SupervisedBatch>(Counting(1), _model) { Callbacks = { _recorder } }.Run();
        Assert.Equal("EvalRunStart EvalStart EvalBatchStart ForwardEnd EvalBatchEnd EvalEnd EvalRunEnd", $"{_recorder}");
    }

    [Fact]
    public void The_context_tells_the_phase_and_the_history_is_ready_at_each_end()
    {
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 1);
        List<string> seen = [];
        foreach (LoopEvent when in new[] { LoopEvent.StepsDone, LoopEvent.EvalEnd, LoopEvent.EpochEnd })
            loop.Pipeline.On(when, run => seen.Add($"{run.Phase} {run.Epoch} {run.Progress.Epoch} {run.History.Names[^1]}"));
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Log("note", 5));

        History history = loop.Run().History;

        Assert.Equal(["Train 0 0 train/mse", "Validation 0 0 val/mse", "Train 0 1 val/mse"], seen);
        Assert.Equal([new HistoryEntry("note", 0, 2, 5)], history.EntriesOf("note"));
    }

    [Theory]
    [InlineData(LoopEvent.BatchStart, nameof(IRunContext.SkipBatch), $"StepStart BatchStart BatchEnd! StepEnd! {Step} StepsDone {Evaluation} EpochEnd TrainingOver TrainEnd", 1)]
    [InlineData(LoopEvent.GradientsReady, nameof(IRunContext.SkipStep), $"StepStart {TrainBatch} GradientsReady StepEnd! {Step} StepsDone {Evaluation} EpochEnd TrainingOver TrainEnd", 1)]
    [InlineData(LoopEvent.StepEnd, nameof(IRunContext.EndPhase), $"{Step} StepsDone! {Evaluation} EpochEnd! TrainingOver TrainEnd", 1)]
    [InlineData(LoopEvent.EvalStart, nameof(IRunContext.EndPhase), $"{Step} {Step} StepsDone EvalStart EvalEnd! EpochEnd! TrainingOver TrainEnd", 2)]
    [InlineData(LoopEvent.ForwardEnd, nameof(IRunContext.EndEpoch), "StepStart BatchStart ForwardEnd BatchEnd! StepEnd! StepsDone! EpochEnd! TrainingOver TrainEnd", 0)]
    [InlineData(LoopEvent.GradientsReady, nameof(IRunContext.Stop), $"StepStart {TrainBatch} GradientsReady StepEnd! StepsDone! EpochEnd! TrainingOver TrainEnd!", 0)]
    [InlineData(LoopEvent.EvalEnd, nameof(IRunContext.Stop), $"{Step} {Step} StepsDone {Evaluation} EpochEnd TrainingOver TrainEnd!", 2)]
    public void A_request_skips_the_rest_of_its_scope_but_no_end_event(LoopEvent when, string request, string expected, long steps)
    {
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 1);
        IDisposable? once = null;
        once = loop.Pipeline.On(when, run =>
        {
            typeof(IRunContext).GetMethod(request)!.Invoke(run, request == nameof(IRunContext.Stop) ? ["asked"] : []);
            once!.Dispose();
        });

        loop.Run();

        Assert.Equal($"Preparing TrainStart EpochStart {expected}", $"{_recorder}");
        Assert.Equal(steps, _model.Progress.Step);
    }

    [Fact]
    public void A_skipped_step_leaves_no_gradient_and_does_not_advance_the_schedule()
    {
        using var model = OneNumber(schedule: Schedule.Of(at => at.Time == 0 ? 0.1 : 0));
        var loop = new TrainLoop<SupervisedBatch>(Batches([50], [1]), model) { Losses = Mse };
        loop.Pipeline.On(LoopEvent.GradientsReady, run => (run.BatchIndex == 0 ? run.SkipStep : (Action?)null)?.Invoke());
        loop.Run();
        Assert.Equal(0.2, model.W(), 1e-6);
    }

    [Fact]
    public void A_skipped_batch_is_left_out_of_the_means()
    {
        var loop = new EvalLoop<SupervisedBatch>(Batches([1], [50], [3]), _model) { Metrics = { ["mean"] = MeanTarget } };
        loop.Pipeline.On(LoopEvent.ForwardEnd, run => run.SkipBatch(), every: 2);
        Assert.Equal(2, loop.Run()["mean"]);
    }

    [Fact]
    public void After_an_epoch_is_ended_early_the_next_starts_a_new_pass()
    {
        TrainLoop<SupervisedBatch> loop = Loop();
        List<string> seen = loop.WatchBatches();
        loop.Pipeline.On(LoopEvent.StepEnd, run => run.EndEpoch());
        Assert.Equal((RunOutcome.Completed, "0|0"), (loop.Run().Outcome, seen.Joined()));
    }

    [Fact]
    public void A_stop_reaches_later_callbacks_and_the_exception_does_not()
    {
        TrainLoop<SupervisedBatch> gentle = Loop();
        gentle.Pipeline.On(LoopEvent.EpochEnd, run => run.Stop("enough"));
        TrainResult result = gentle.Run();
        Assert.Equal((RunOutcome.Stopped, "enough", 1), (result.Outcome, result.StopReason, result.Progress.Epoch));
        Assert.EndsWith("EvalEnd EpochEnd TrainingOver TrainEnd!", $"{_recorder}", StringComparison.Ordinal);

        TrainLoop<SupervisedBatch> abrupt = Loop();
        abrupt.Pipeline.On(LoopEvent.LossEnd, _ => throw new StopTrainingException("now"));
        result = abrupt.Run();
        Assert.Equal((RunOutcome.Stopped, "now"), (result.Outcome, result.StopReason));
        Assert.EndsWith("ForwardEnd TrainingOver TrainEnd!", $"{_recorder}", StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(false), InlineData(true)]
    public void A_stop_while_preparing_keeps_the_run_from_starting(bool isThrown)
    {
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 1);
        using (loop.Pipeline.On(LoopEvent.Preparing, run => run.Stop(isThrown ? throw new StopTrainingException("no data") : "no data"), order: 2))
        {
            TrainResult result = loop.Run();
            Assert.Equal((RunOutcome.Stopped, "no data", 0, "Preparing"), (result.Outcome, result.StopReason, result.Progress.Step, $"{_recorder}"));
        }

        Assert.Equal((RunOutcome.Completed, 2), (loop.Run().Outcome, _model.Progress.Step));
    }

    [Fact]
    public void A_cancellation_finishes_the_step()
    {
        using var cancellation = new CancellationTokenSource();
        TrainLoop<SupervisedBatch> loop = Loop();
        loop.Pipeline.On(LoopEvent.BatchStart, _ => cancellation.Cancel());
        Assert.Equal(RunOutcome.Cancelled, loop.Run(cancellation.Token).Outcome);
        Assert.Equal($"Preparing TrainStart EpochStart {Step} TrainEnd!", $"{_recorder}");
    }

    [Theory]
    [InlineData(LoopEvent.TrainStart)]
    [InlineData(LoopEvent.BackwardEnd)]
    [InlineData(LoopEvent.EvalBatchStart)]
    [InlineData(LoopEvent.TrainEnd)]
    public void An_error_is_rethrown_with_its_stack_after_the_end_event(LoopEvent when)
    {
        TrainLoop<SupervisedBatch> loop = Loop();
        (RunOutcome?, Exception?) heard = default;
        loop.Pipeline.On(when, Explode);
        loop.Pipeline.On(LoopEvent.TrainEnd, run => heard = (run.Outcome, run.Failure));

        var error = Assert.Throws<IOException>(() => loop.Run());

        Assert.Contains(nameof(Explode), error.StackTrace, StringComparison.Ordinal);
        Assert.Equal((RunOutcome.Failed, error), heard);
        Assert.Equal((when == LoopEvent.TrainEnd ? 0 : 1, 1), (_recorder.Count(LoopEvent.Failed), _recorder.Count(LoopEvent.TrainEnd)));
        Assert.True(is_grad_enabled());
        Assert.Empty(_model.Optimizer.Gradients());
    }

    [Fact]
    public void A_second_error_while_ending_is_reported_and_hides_nothing()
    {
        TrainLoop<SupervisedBatch> loop = Loop();
        loop.Pipeline.On(LoopEvent.StepEnd, Explode);
        loop.Pipeline.On(LoopEvent.TrainEnd, _ => throw new FormatException("second"));
        Assert.Contains("second", StandardErrorOf(() => Assert.Throws<IOException>(() => loop.Run())), StringComparison.Ordinal);
    }

    [Fact]
    public void A_replacement_is_seen_by_later_callbacks_and_the_model()
    {
        TrainLoop<SupervisedBatch> loop = Loop(epochs: 1);
        loop.Pipeline.On(LoopEvent.BatchStart, run => run.ReplaceBatch(Batch(1)), order: -1);
        List<string> seen = loop.WatchBatches();
        loop.Pipeline.On(LoopEvent.BatchEnd, (run, batch) =>
        {
            Assert.Equal([run.BatchIndex], batch.Indices);
            Refused(() => run.ReplaceBatch(batch), "OnBatchStart");
        });

        loop.Run();

        Assert.Equal("1|1", seen.Joined());
        Assert.Equal(0.36, _model.W(), 1e-6);
    }

    [Fact]
    public void A_loop_cannot_be_run_from_its_own_callback()
    {
        TrainLoop<SupervisedBatch> loop = Loop();
        loop.Pipeline.On(LoopEvent.StepEnd, _ => loop.Run());
        Refused(() => loop.Run(), "running already");
    }

    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)]
    private static void Explode(IRunContext run) => throw new IOException("planned");

    private TrainLoop<SupervisedBatch> Loop(int epochs = 2) =>
        new(Counting(2), _model) { Epochs = epochs, BatchSize = 1, Shuffle = false, Losses = Mse, Validation = new(Counting(1), _model), Callbacks = { _recorder } };

    public class HookNames : System.Reflection.DispatchProxy
    {
        public List<string> Called { get; } = [];

        protected override object? Invoke(System.Reflection.MethodInfo? targetMethod, object?[]? args)
        {
            Called.Add(targetMethod!.Name);
            return null;
        }
    }
}
