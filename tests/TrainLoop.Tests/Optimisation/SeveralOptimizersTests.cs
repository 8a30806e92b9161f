using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>
/// A GAN small enough to work out by hand: G(z) = g·z and D(x) = d·x, with g = 1, d = 0.5, z = 1, x = 3 and SGD at 0.05.
/// </summary>
public sealed class SeveralOptimizersTests
{
    private static readonly OptimizerPart Critic = new(Optim.Sgd(0.05), name => name == "d"), Maker = new(Optim.Sgd(0.05), name => name == "g");

    [Theory]
    [InlineData(1, 1), InlineData(2, 1), InlineData(1, 3), InlineData(2, 3)]
    public void Each_optimizer_gets_only_its_own_losses_at_once_or_in_turns(int accumulate, int ranks)
    {
        double[] Train(OptimizerRecipe recipe) => DataParallel.Run(ranks, world =>
        {
            TrainLoop<SupervisedBatch> loop = Gan(recipe, accumulate, world: world);
            TrainResult result = loop.Run();
            return (double[])[.. loop.Model.Model.Weights(), result.Train["critic"], result.Train["maker"], result.History.Steps.Single().Loss, result.Progress.Step, result.Progress.Iteration];
        })[^1];

        Close([0.3, 1.025, 0.5, 0.25, 0.75, 1, accumulate], Train(Optim.Several(Critic, Maker)));
        Close([0.3, 1.021, 0.5, 0.49, 0.99, 1, accumulate], Train(Optim.Alternating(Critic, Maker)));
    }

    [Fact]
    public void Losses_can_be_named_and_each_optimizer_can_have_a_schedule()
    {
        TrainLoop<SupervisedBatch> loop = Gan(Optim.Several(Maker with { Losses = ["maker"], Schedule = Schedule.Of(at => at.BaseRate * 2) }, Critic with { Losses = ["critic", "maker"] }));
        loop.Run();
        Close([0.35, 1.05], loop.Model.Model.Weights());
    }

    [Fact]
    public void Clipping_and_skipping_concern_one_optimizer_at_a_time()
    {
        TrainLoop<SupervisedBatch> clipped = Gan(Optim.Several(Critic, Maker));
        clipped.Callbacks.Add(new ClipGradientNorm(1));
        clipped.Run();
        Close([0.45, 1.025], clipped.Model.Model.Weights());

        TrainLoop<SupervisedBatch> skipped = Gan(Optim.Alternating(Critic, Maker));
        skipped.Pipeline.On(LoopEvent.GradientsReady, run => (run.Optimizer == run.Optimizers[0] ? run.SkipStep : (Action?)null)?.Invoke());
        Assert.Equal(1, skipped.Run().Progress.Step);
        Close([0.5, 1.025], skipped.Model.Model.Weights());
    }

    [Fact]
    public void Alternating_optimizers_count_each_sample_once_also_in_single_steps_and_short_epochs()
    {
        TrainLoop<SupervisedBatch> loop = Gan(Optim.Alternating(Critic, Maker));
        loop.Callbacks.Add(new LimitBatches(train: 1));
        Assert.Equal([3, 3], loop.RunEpoch(new() { Collect = new() }).Predictions!.Target.Numbers());
        Close([0.3, 1.021], loop.Model.Model.Weights());

        loop = Gan(Optim.Alternating(Critic, Maker));
        Assert.Equal(1, loop.Step(new(Floats(1), Floats(3))).Count);
        Close([0.3, 1.021], loop.Model.Model.Weights());
    }

    [Theory]
    [InlineData(false, 1.025, -0.5), InlineData(true, 1.021, -0.42)]
    public void A_loss_scale_holds_for_every_optimizer_and_is_gone_before_its_update(bool alternates, double g, double gradient)
    {
        TrainLoop<SupervisedBatch> loop = Gan(alternates ? Optim.Alternating(Critic, Maker) : Optim.Several(Critic, Maker));
        double scaled = 0;
        loop.Pipeline.On(LoopEvent.StepStart, run => run.LossScale = 8);
        loop.Pipeline.On(LoopEvent.BackwardEnd, run => scaled = run.Model.parameters().Last().grad?.item<float>() ?? 0);
        loop.Run();
        Close([0.3, g, 8 * gradient], [.. loop.Model.Model.Weights(), scaled], 1e-5);
    }

    [Fact]
    public void An_added_term_reaches_every_optimizer_once()
    {
        TrainLoop<SupervisedBatch> loop = Gan(Optim.Several(Critic, Maker));
        loop.Pipeline.On(LoopEvent.LossEnd, run => run.AddLoss("penalty", cat([.. run.Model.parameters()]).square().sum()));
        loop.Run();

        // The penalty d² + g² takes a further 0.05 · 2d and 0.05 · 2g.
        Close([0.3 - 0.05, 1.025 - 0.1], loop.Model.Model.Weights());
    }

    [Fact]
    public void A_phase_ended_in_the_first_optimizers_turn_ends_after_the_last_ones()
    {
        TrainLoop<SupervisedBatch> loop = Gan(Optim.Alternating(Critic, Maker), steps: 2);
        int heard = 0;
        loop.Pipeline.On(LoopEvent.BatchEnd, run => (heard++ == 0 ? run : null)?.EndPhase());
        Assert.Equal(1, loop.Run().Progress.Step);
        Close([0.3, 1.021], loop.Model.Model.Weights());
    }

    [Fact]
    public void Several_optimizers_resume_to_the_same_bits()
    {
        using var folder = new TempFolder();
        OptimizerRecipe recipe = Optim.Alternating(Critic with { Optimizer = Optim.Adam(0.05) }, Maker with { Optimizer = Optim.Sgd(0.05, momentum: 0.9), Schedule = Schedule.Cosine() });
        TrainLoop<SupervisedBatch> straight = Gan(recipe, epochs: 4), resumed = Gan(recipe, epochs: 4, folder: folder.Root);
        straight.Run();
        Assert.Throws<TimeoutException>(() =>
        {
            TrainLoop<SupervisedBatch> broken = Gan(recipe, epochs: 4, folder: folder.Root);
            broken.Pipeline.On(LoopEvent.BackwardEnd, _ => throw new TimeoutException(), every: 6);
            broken.Run();
        });
        resumed.Run();
        Assert.Equal(straight.Model.Model.Weights(), resumed.Model.Model.Weights());
    }

    [Fact]
    public void Parts_that_do_not_fit_are_refused()
    {
        Refused(() => Optim.Several(Critic), "two or more");
        Refused(() => Gan(Optim.Several(Critic, Maker with { Losses = ["makr"] })).Run(), "'makr'", "'maker' belongs to no optimizer");
        Refused(() => Gan(Optim.Several(Critic, Maker with { Parameters = _ => true })).Run(), "'d' belongs to 2 optimizers");
        Refused(() => Gan(Optim.Several(Critic, Maker with { Parameters = _ => false })).Run(), "'g' belongs to 0 optimizers");
        Refused(() => Gan(Optim.Alternating(Critic, Maker), accumulate: 2).Step(Batch(1)), "Accumulate");
    }

    private static TrainLoop<SupervisedBatch> Gan(OptimizerRecipe recipe, int accumulate = 1, int epochs = 1, string? folder = null, IProcessGroup? world = null, int steps = 1)
    {
        (Parameter d, Parameter g) = (nn.Parameter(Floats(0.5f)), nn.Parameter(Floats(1)));
        ParameterDict net = nn.ParameterDict(("d", d), ("g", g));
        var model = new TopLevelModule<SupervisedBatch>(net, batch => batch.Output = d * (g * batch.Input), recipe);
        model.To("cpu", world);
        return new(new SupervisedDataset(Floats(1, 1), Floats(3, 3)), model)
        {
            Epochs = epochs,
            BatchSize = 2 / accumulate / steps,
            Accumulate = accumulate,
            Checkpoints = folder is null ? null : new(folder),
            Losses =
            {
                ["critic"] = Loss.Of<SupervisedBatch>(batch => ((d * batch.Target) - 1).square() + batch.Output.square()),
                ["maker"] = Loss.Of<SupervisedBatch>(batch => (batch.Output - 1).square()),
            },
        };
    }
}
