using CsCheck;
using static TrainLoop.Tests.RankTests;

namespace TrainLoop.Tests;

/// <summary>Steps whose losses count different things, and whose batches are not what was planned. Negative targets are padding to one loss.</summary>
public sealed class UnevenLossTests
{
    private static readonly Gen<float[][]> Steps = Gen.Int[-4, 9].Select(target => (float)target).Array[1, 4].Array[2, 4];

    [Fact]
    public void Single_steps_weigh_each_loss_by_its_own_items() => Steps.Holds(40, batches =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(batches);
        foreach (float[] batch in batches)
            loop.Step(Batch(batch));

        Assert.Equal(Expected(batches), loop.Model.W(), 1e-5);
    });

    [Theory]
    [InlineData(1), InlineData(3)]
    public void With_separate_gradients_any_batches_can_be_skipped_resized_or_never_come(int ranks) => Gen.Select(Steps, Gen.Int[0, 3].Array[4]).Holds(40, sample =>
    {
        (float[][] batches, int[] fates) = sample;
        const int Skipped = 1, Masked = 2, Last = 3;
        float[][] counted = [.. batches.Index().Take(1 + fates.TakeWhile(fate => fate != Last).Count()).Where(batch => fates[batch.Index] != Skipped)
            .Select(batch => fates[batch.Index] == Masked ? Array.ConvertAll(batch.Item, target => target - 3) : batch.Item)];

        Close(Enumerable.Repeat(Expected(counted), ranks), DataParallel.Run(ranks, world =>
        {
            TrainLoop<SupervisedBatch> loop = Loop(batches, separates: true, world);
            loop.Pipeline.On(LoopEvent.BatchStart, (run, batch) => batch.Target -= fates[run.BatchIndex] == Masked ? 3 : 0);
            loop.Pipeline.On(LoopEvent.BackwardStart, run => (fates[run.BatchIndex] == Skipped ? run : null)?.SkipBatch());
            loop.Pipeline.On(LoopEvent.BatchEnd, run => (fates[run.BatchIndex] == Last ? run : null)?.EndPhase());
            loop.Pipeline.On(LoopEvent.StepStart, run => run.LossScale = 4);
            loop.Run();
            return loop.Model.W();
        }), 1e-5);
    });

    [Fact]
    public void Without_them_a_later_skip_is_approximate_and_says_so_once()
    {
        TrainLoop<SupervisedBatch> loop = Loop([[1, -1, -1], [5]]);
        loop.Pipeline.On(LoopEvent.BatchStart, run => run.SkipBatch(), every: 2);

        string warnings = StandardErrorOf(() => Array.ForEach([0, 1], _ => loop.RunEpoch()));

        Assert.Contains("Set SeparateLossGradients", Assert.Single(warnings.Trim().Split('\n')), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(0, new[] { 4f, -1 }), InlineData(1, new[] { 4f, -1, 2, -2 })]
    public void A_skip_before_any_gradient_or_in_proportion_needs_no_help(int skipped, float[] other)
    {
        float[][] batches = skipped == 0 ? [[1, 1, 1], other] : [other, [7, -1]];
        TrainLoop<SupervisedBatch> loop = Loop(batches);
        loop.Pipeline.On(LoopEvent.BatchStart, run => (run.BatchIndex == skipped ? run : null)?.SkipBatch());

        Assert.Equal("", StandardErrorOf(() => loop.Run()));
        Assert.Equal(Expected([other]), loop.Model.W(), 1e-6);
    }

    [Fact]
    public void Nor_does_a_share_that_one_rank_skips_in_a_step_of_one_batch() => Close([Expected([[6, -1]])], DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop([[6, -1, 1, 2]], world: world);
        if (world.Rank == 1)
            loop.Pipeline.On(LoopEvent.LossEnd, run => run.SkipBatch());
        loop.Run();
        return loop.Model.W();
    }).Distinct());

    [Fact]
    public void Each_of_several_optimizers_gets_its_own_losses_corrected_and_no_tensor_stays_behind()
    {
        TorchSharp.Modules.Linear net = nn.Linear(1, 1);
        Array.ForEach([net.weight, net.bias!], parameter => nn.init.zeros_(parameter));
        using var model = TopLevelModule.Supervised(net, Optim.Several(
            new OptimizerPart(Optim.Sgd(0.1), name => name == "weight") { Losses = ["real", "all"] },
            new OptimizerPart(Optim.Sgd(0.1), name => name == "bias") { Losses = ["all"] }));
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), model) { Accumulate = 3, Losses = Losses() };
        float[][] batches = [[1, -1, -2], [5], [2, -3]];
        long before = DisposeScopeManager.Statistics.ThreadTotalLiveCount;

        using (NewDisposeScope())
            Array.ForEach(batches, batch => loop.Step(new(ones(batch.Length, 1), Floats(batch).unsqueeze(1))));

        Assert.Equal(before, DisposeScopeManager.Statistics.ThreadTotalLiveCount);
        Close([0.2 * ((8.0 / 3) + (1.0 / 6)), 0.2 / 6], net.Weights());
    }

    [Fact]
    public void So_does_an_optimizer_whose_turn_comes_second_in_a_run()
    {
        TorchSharp.Modules.Linear net = nn.Linear(1, 1);
        Array.ForEach([net.weight, net.bias!], parameter => nn.init.zeros_(parameter));
        using var model = TopLevelModule.Supervised(net, Optim.Alternating(
            new OptimizerPart(Optim.Sgd(0), name => name == "bias") { Losses = ["all"] },
            new OptimizerPart(Optim.Sgd(0.1), name => name == "weight") { Losses = ["real", "all"] }));
        float[][] batches = [[1, -1, -2], [5], [2, -3]];
        var data = Datasets.FromBatches(_ => batches.Select(batch => new SupervisedBatch(ones(batch.Length, 1), Floats(batch).unsqueeze(1))));
        var loop = new TrainLoop<SupervisedBatch>(data, model) { Accumulate = 3, SeparateLossGradients = true, Losses = Losses() };
        loop.Pipeline.On(LoopEvent.BatchStart, (run, batch) => (batch.Count == 1 ? run : null)?.SkipBatch());
        loop.Run();
        double[] weights = net.Weights();
        CollectGarbage();
        long before = DisposeScopeManager.Statistics.ThreadTotalLiveCount;

        loop.RunEpoch();

        Assert.Equal(before, DisposeScopeManager.Statistics.ThreadTotalLiveCount);
        Close([0.2 * (1.5 - 0.3), 0], weights);
    }

    [Fact]
    public void Stages_of_your_own_get_one_backward_pass_for_each_batch_of_single_steps()
    {
        var stages = new CountingStages();
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), OneNumber()) { Accumulate = 2, Losses = Losses(), Stages = stages };

        Array.ForEach([Batch(1, -1), Batch(2, -2)], batch => loop.Step(batch));

        Assert.Equal(2, stages.WholePasses);
    }

    [Fact]
    public void Sparse_gradients_are_kept_separate_too()
    {
        TorchSharp.Modules.Embedding table = nn.Embedding(1, 1, sparse: true);
        nn.init.zeros_(table.weight!);
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), TopLevelModule.Supervised(table, Optim.Sgd(0.1))) { Accumulate = 3, Losses = Losses() };

        Array.ForEach<float[]>([[1, -1, -2], [5], [2, -3]], batch => loop.Step(new(zeros(batch.Length, ScalarType.Int64), Floats(batch).unsqueeze(1))));

        Close([0.2 * ((8.0 / 3) + (1.0 / 6))], table.Weights());
    }

    // From w = 0 at a rate of 0.1: twice the mean real target, the mean of all at half the weight, and 1 from the added term.
    private static double Expected(float[][] batches) => batches.SelectMany(batch => batch).ToArray() is [_, ..] all
        ? 0.1 * ((2 * all.Where(target => target >= 0).DefaultIfEmpty().Average()) + all.Average() + 1) : 0;

    private static Dictionary<string, ILoss<SupervisedBatch>> Losses() => new()
    {
        ["real"] = Loss.Of<SupervisedBatch>(batch => (batch.Output - batch.Target).square().masked_select(batch.Target.ge(0)), itemCount: batch => batch.Target.ge(0).sum().item<long>()),
        ["all"] = Loss.MeanSquaredError(weight: 0.5),
    };

    private static TrainLoop<SupervisedBatch> Loop(float[][] batches, bool separates = false, IProcessGroup? world = null)
    {
        var loop = new TrainLoop<SupervisedBatch>(Batches(batches), On(world)) { Accumulate = batches.Length, SeparateLossGradients = separates, Losses = Losses() };
        loop.Pipeline.On(LoopEvent.LossEnd, (run, batch) => run.AddLoss("up", -batch.Output));
        return loop;
    }

    private sealed class CountingStages : StepStages<SupervisedBatch>
    {
        public int WholePasses { get; private set; }

        public override void Backward(IRunContext run, Tensor loss)
        {
            WholePasses++;
            base.Backward(run, loss);
        }
    }
}
