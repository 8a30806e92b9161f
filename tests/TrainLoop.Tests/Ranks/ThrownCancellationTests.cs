using static TrainLoop.Tests.RankTests;

namespace TrainLoop.Tests;

/// <summary>Users' code that throws for the run's own token, on the last rank alone.</summary>
public sealed class ThrownCancellationTests
{
    public static MatrixTheoryData<LoopEvent, int> Events =>
        new(Enum.GetValues<LoopEvent>().Where(when => when is >= LoopEvent.TrainStart and <= LoopEvent.EpochEnd).Except([LoopEvent.Resumed, LoopEvent.BatchPredicted]), [1, 2]);

    [Theory]
    [MemberData(nameof(Events))]
    public void A_callback_that_throws_from_any_event_on_cancels_all_ranks_and_they_can_run_again(LoopEvent when, int ranks) => Assert.All(DataParallel.Run(ranks, world =>
    {
        using var source = new CancellationTokenSource();
        var recorder = new Recorder(order: -1);
        TrainLoop<SupervisedBatch> loop = Loop(world, Counting(8));
        loop.Callbacks.Add(recorder);
        using (loop.Pipeline.On(when, _ => CancelOnLast(world, source)))
        using (loop.Pipeline.On(LoopEvent.TrainEnd, _ => source.Token.ThrowIfCancellationRequested()))
            Assert.Equal((RunOutcome.Cancelled, 0, 1), (loop.Run(source.Token).Outcome, recorder.Count(LoopEvent.Failed), recorder.Count(LoopEvent.TrainEnd)));
        return loop.Run();
    }), result => Assert.Equal((RunOutcome.Completed, 4), (result.Outcome, result.Progress.Step)));

    [Theory]
    [InlineData("data", 1), InlineData("data", 2), InlineData("preparing", 1), InlineData("preparing", 2), InlineData("loss", 2), InlineData("prediction", 2)]
    public void So_does_other_code(string where, int ranks) => Assert.All(DataParallel.Run(ranks, world =>
    {
        using var source = new CancellationTokenSource();
        T At<T>(string here, T value)
        {
            if (here == where)
                CancelOnLast(world, source);
            return value;
        }

        TrainLoop<SupervisedBatch> loop = Loop(world, new Generated(8, (_, _) => At("data", new SupervisedDatum(tensor(1f), tensor(1f)))));
        loop.Losses["own"] = Loss.Of<SupervisedBatch>(batch => At("loss", batch.Output));
        loop.Pipeline.On(LoopEvent.Preparing, _ => At("preparing", 0));
        loop.Pipeline.On(LoopEvent.EvalBatchEnd, run => At(run.Phase == Phase.Predict ? "prediction" : "", 0));
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Predict(Split.Validation).Dispose());
        return loop.Run(source.Token).Outcome;
    }), outcome => Assert.Equal(RunOutcome.Cancelled, outcome));

    [Fact]
    public void On_a_single_rank_a_dataset_throws_between_steps_so_the_run_is_saved()
    {
        using var folder = new TempFolder();
        using var source = new CancellationTokenSource();
        var data = new Generated(4, (index, _) =>
        {
            if (index == 2)
                CancelOnLast(ProcessGroup.Alone, source);
            return new(tensor(1f), tensor(1f));
        });
        var loop = new TrainLoop<SupervisedBatch>(data, OneNumber()) { BatchSize = 1, Shuffle = false, Losses = Mse, Checkpoints = new(folder.Root) };

        Assert.Equal(RunOutcome.Cancelled, loop.Run(source.Token).Outcome);
        Assert.Equal(0.36, Scripted.WIn(loop.Checkpoints.FindLatest()!), 1e-6);
    }

    [Fact]
    public void A_single_epoch_and_an_evaluation_throw_the_cancellation_on_every_rank() => DataParallel.Run(2, world =>
    {
        using CancellationTokenSource training = new(), evaluating = new();
        TrainLoop<SupervisedBatch> loop = Loop(world, Counting(8));
        loop.Pipeline.On(LoopEvent.ForwardEnd, _ => CancelOnLast(world, training));
        loop.Validation!.Pipeline.On(LoopEvent.ForwardEnd, _ => CancelOnLast(world, evaluating));

        Assert.ThrowsAny<OperationCanceledException>(() => loop.RunEpoch(null, training.Token));
        return Assert.ThrowsAny<OperationCanceledException>(() => loop.Validation.Run(evaluating.Token));
    });

    [Fact]
    public void A_cancellation_for_another_token_is_a_failure() => Refused(() => DataParallel.Run(2, world =>
    {
        using var other = new CancellationTokenSource();
        TrainLoop<SupervisedBatch> loop = Loop(world, Counting(8));
        loop.Pipeline.On(LoopEvent.StepEnd, _ => CancelOnLast(world, other));
        return loop.Run();
    }), "Rank 1 of 2 failed. OperationCanceledException");

    [Fact]
    public void It_counts_although_the_cancelling_thread_has_not_reached_the_loop_yet()
    {
        using var source = new CancellationTokenSource();
        using var over = new ManualResetEventSlim();
        var canceller = new Thread(source.Cancel);
        TrainLoop<SupervisedBatch> loop = Loop(null, Counting(8));
        loop.Pipeline.On(LoopEvent.TrainEnd, _ => over.Set());
        loop.Pipeline.On(LoopEvent.StepEnd, _ =>
        {
            // The latest registration is told first, and holds up the loop's.
            source.Token.Register(over.Wait);
            canceller.Start();
            source.Token.WaitHandle.WaitOne();
            source.Token.ThrowIfCancellationRequested();
        });

        Assert.Equal(RunOutcome.Cancelled, loop.Run(source.Token).Outcome);
        canceller.Join();
    }

    [Theory]
    [InlineData(false), InlineData(true)]
    public void A_dataset_that_stops_the_run_on_one_rank_stops_all(bool inValidation) => Assert.All(DataParallel.Run(2, world =>
    {
        var data = new Generated(8, (index, _) => index == 5 ? throw new StopTrainingException("no more") : new(tensor(1f), tensor(1f)));
        return (inValidation ? Loop(world, Counting(8), data) : Loop(world, data)).Run();
    }), result => Assert.Equal((RunOutcome.Stopped, "no more", inValidation ? 2 : 1), (result.Outcome, result.StopReason, result.Progress.Step)));

    [Fact]
    public void Also_those_whose_callback_is_waiting_for_it() => Assert.All(DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, new Generated(8, (index, _) => index == 5 ? throw new StopTrainingException("no more") : new(tensor(1f), tensor(1f))), accumulate: 1);
        loop.Pipeline.On(LoopEvent.StepStart, run => run.World.Barrier());
        return loop.Run();
    }), result => Assert.Equal((RunOutcome.Stopped, "no more", 2), (result.Outcome, result.StopReason, result.Progress.Step)));

    private static void CancelOnLast(IProcessGroup world, CancellationTokenSource source)
    {
        if (world.Rank == world.Size - 1)
            source.Cancel();
        source.Token.ThrowIfCancellationRequested();
    }

    private static TrainLoop<SupervisedBatch> Loop(IProcessGroup? world, IDataset<SupervisedBatch> data, IDataset<SupervisedBatch>? validation = null, int accumulate = 2)
    {
        TopLevelModule<SupervisedBatch> model = On(world);
        return new(data, model) { Epochs = 2, BatchSize = 2, Accumulate = accumulate, Shuffle = false, Losses = Mse, Validation = new(validation ?? Counting(4), model) { BatchSize = 2 } };
    }
}
