using TrainLoop.Hosting;

namespace TrainLoop.Tests;

public sealed class MemoryTests
{
    [Theory]
    [InlineData(0, 1)]
    [InlineData(0, 3)]
    [InlineData(2, 2)]
    public void As_many_tensors_are_alive_after_1000_steps_as_after_10(int workers, int accumulate)
    {
        using var net = Classifier(noisy: true);
        using var model = TopLevelModule.Supervised(net, Optim.AdamW());
        var loop = new TrainLoop<SupervisedBatch>(Generated.Augmented(20 * accumulate), model)
        {
            Steps = 1000,
            BatchSize = 2,
            Accumulate = accumulate,
            Workers = workers,
            Losses = { ["ce"] = Loss.CrossEntropy(), ["own"] = Loss.Of<SupervisedBatch>(batch => batch.Output.square() * 0.01) },
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            Validation = new(Generated.Augmented(4), model) { Workers = workers, Metrics = { ["top"] = Metric.TopKAccuracy(2) } },
        };
        loop.Pipeline.On(LoopEvent.StepEnd, run => run.Optimizer.Gradients()[0].norm());
        List<long> live = [];
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => live.Add(Tensor.TotalCount));
        CollectGarbage();

        loop.Run();

        Assert.Equal(100, live.Count);
        Assert.Single(live.Distinct());
    }

    [Theory]
    [InlineData(LoopEvent.StepStart)]
    [InlineData(LoopEvent.LossEnd)]
    [InlineData(LoopEvent.EvalBatchEnd)]
    public void A_failure_leaves_no_tensor_behind(LoopEvent when)
    {
        using var model = TopLevelModule.Supervised(Classifier(), Optim.Sgd(0.1));
        var loop = new TrainLoop<SupervisedBatch>(Generated.Augmented(40), model)
        {
            BatchSize = 2,
            Accumulate = 3,
            Workers = 2,
            Losses = CrossEntropy,
            Validation = new(Generated.Augmented(40), model) { BatchSize = 2, Workers = 2 },
        };
        loop.Pipeline.On(when, _ => throw new IOException("planned"), every: 2);
        CollectGarbage();
        long before = Tensor.TotalCount;

        Assert.Throws<IOException>(() => loop.Run());

        Assert.Equal(before, Tensor.TotalCount);
    }

    [Fact]
    public void A_kept_snapshot_outlives_its_step_and_the_model()
    {
        var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(1, 2, 3, 10), model) { Epochs = 3, Losses = Mse };
        Tensor? kept = null, dropped = null;
        loop.Pipeline.On(LoopEvent.StepEnd, run =>
        {
            kept ??= run.Keep(run.Model.parameters().Single().detach().clone());
            dropped ??= ones(1);
        });

        loop.Run();
        model.Dispose();
        Assert.Equal(1.952, model.W(), 1e-6);
        model.Model.Dispose();

        Close([0.8], kept!.Numbers());
        Assert.True(dropped!.IsInvalid);
        Assert.Throws<ObjectDisposedException>(() => model.Optimizer);
    }

    [Fact]
    public void Optimizer_state_survives_a_run_inside_the_callers_dispose_scope()
    {
        OptimizerRecipe[] recipes = [Optim.Sgd(0.1, momentum: 0.9), Optim.FromTorchSharp(parameters => optim.SGD(parameters, 0.1, momentum: 0.9))];
        Assert.All(recipes, recipe =>
        {
            using var model = OneNumber(recipe);
            for (int epochs = 1; epochs <= 2; epochs++)
            {
                using DisposeScope scope = NewDisposeScope();
                new TrainLoop<SupervisedBatch>(Targets(0), model) { Epochs = epochs, Losses = { ["w"] = Loss.Of<SupervisedBatch>(batch => batch.Output) } }.Run();
            }

            Assert.Equal(-0.29, model.W(), 1e-6);
        });
    }

    [Theory]
    [InlineData(FinalizerPause.WithBackgroundThreads, true)]
    [InlineData(FinalizerPause.Never, false)]
    public void Finalizers_wait_while_workers_run_unless_that_is_turned_off(FinalizerPause pause, bool waits)
    {
        TorchRuntime.PauseFinalizers = pause;
        using var restore = new Undo(() => TorchRuntime.PauseFinalizers = default);
        using var finalized = new ManualResetEventSlim();
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), OneNumber()) { Workers = 1, Losses = Mse };
        loop.Pipeline.On(LoopEvent.BatchStart, _ =>
        {
            Abandon(finalized);
            GC.Collect();
            Assert.Equal(!waits, finalized.Wait(waits ? 100 : 30_000));
        });

        loop.Run();

        Assert.True(finalized.Wait(30_000));
    }

    [Fact]
    public void Finalizers_get_their_turn_during_a_long_epoch()
    {
        using var finalized = new ManualResetEventSlim();
        var loop = new TrainLoop<SupervisedBatch>(Counting(3000), OneNumber()) { BatchSize = 1, Workers = 1, Losses = Mse };
        loop.Pipeline.On(LoopEvent.StepEnd, run =>
        {
            if (run.Progress.Step == 1)
                Abandon(finalized);
            GC.Collect();
            if (finalized.Wait(10))
                run.Stop("finalized");
        });
        Assert.Equal("finalized", loop.Run().StopReason);
    }

    [Fact]
    public void A_callback_that_waits_for_finalizers_does_not_hang()
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(50), OneNumber()) { BatchSize = 1, Workers = 1, Losses = Mse };
        loop.Pipeline.On(LoopEvent.StepEnd, _ => GC.WaitForPendingFinalizers());
        Assert.Equal(50, loop.Run().Progress.Step);
    }

    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)]
    private static void Abandon(ManualResetEventSlim finalized) => _ = new Signal(finalized);

    private sealed class Signal(ManualResetEventSlim finalized)
    {
        ~Signal() => finalized.Set();
    }
}
