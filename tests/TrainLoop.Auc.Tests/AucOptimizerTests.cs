using TorchSharp.Modules;

namespace TrainLoop.Auc.Tests;

public sealed class AucOptimizerTests
{
    [Fact]
    public void The_defaults_are_the_published_ones()
    {
        ClippedOptimizerRecipe[] recipes = [new Soap(), new Sopas(), new Sopa(), new Sotas(), new Staco(), new Song(), new ClippedSgd(), new Pesg(null)];
        (OptimizerMode, double, double, double, double, double, double)[] expected =
        [
            (OptimizerMode.Adam, 1e-3, 1, 1e-5, 0, 0.9, 0.1), (OptimizerMode.Adam, 1e-3, 2, 1e-5, 0, 0.9, 0.1),
                .. Enumerable.Repeat((OptimizerMode.Adam, 1e-3, 1.0, 0.0, 0.0, 0.9, 0.0), 3),
            (OptimizerMode.Sgd, 0.1, 1, 0, 0, 0.9, 0), (OptimizerMode.Sgd, 0.1, 1, 0, 0, 0, 0), (OptimizerMode.Sgd, 0.1, 1, 1e-5, 2e-3, 0.9, 0),
        ];
        Assert.Equal(expected, recipes.Select(one => (one.Mode, one.LearningRate, one.ClipValue, one.WeightDecay, one.EpochDecay, one.Momentum, one.Dampening)));
        var pdsca = new Pdsca(null);
        Assert.Equal((0.1, 1e-5, 2e-3, 0.99, 0.999), (pdsca.LearningRate, pdsca.WeightDecay, pdsca.EpochDecay, pdsca.Beta1, pdsca.Beta2));
    }

    [Fact]
    public void The_first_reference_point_is_seeded_noise_that_leaves_the_shared_generator_alone()
    {
        byte[] before = [.. random.get_rng_state().bytes];
        Tensor noise = Pulled(seed: 0);
        Assert.Equal(before, random.get_rng_state().bytes.ToArray());
        Assert.Equal(0.01, noise.std().item<float>(), 0.0005);
        Assert.Equal(0, noise.mean().item<float>(), 0.0005);
        Assert.Equal(noise.Numbers(), Pulled(seed: 0).Numbers());
        Assert.NotEqual(noise.Numbers(), Pulled(seed: 1).Numbers());

        // One step at full strength lands on the reference point.
        static Tensor Pulled(int seed) => AfterStep(new ClippedSgd { LearningRate = 1, EpochDecay = 1, Seed = seed }, 10_000, gradient: 0);
    }

    [Fact]
    public void A_decay_before_any_step_keeps_the_reference_point()
    {
        var recipe = new ClippedSgd { LearningRate = 1, EpochDecay = 1, Reference = _ => Floats(5) };
        Close([0.5], AfterStep(recipe, 1, gradient: 0, new DecayAtEpochs()).Numbers());
    }

    [Fact]
    public void The_inner_rate_has_a_factor_of_its_own()
    {
        var recipe = new Pdsca(null) { InnerLearningRate = 0.8, EpochDecay = 0 };
        Close([-0.8], AfterStep(recipe, 1, gradient: 1, new DecayAtEpochs()).Numbers());
        Close([-0.2], AfterStep(recipe, 1, gradient: 1, new DecayAtEpochs { InnerFactor = 4 }).Numbers());
    }

    [Fact]
    public void Clipping_can_be_turned_off()
    {
        Close([-0.1], AfterStep(new ClippedSgd(), 1, gradient: 7).Numbers());
        Close([-0.7], AfterStep(new ClippedSgd { ClipValue = double.PositiveInfinity }, 1, gradient: 7).Numbers());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Decay_events_divide_any_optimizers_rate_once_at_their_epochs(bool scheduled)
    {
        using var model = OneNumber(Optim.Sgd(1), scheduled ? Schedule.Of(at => at.BaseRate) : null);
        var loop = new TrainLoop<SupervisedBatch>(Targets(0), model)
        {
            Epochs = 5,
            Losses = Mse,
            Callbacks = { new DecayAtEpochs(0, 2) { Fractions = [0.5, 0.75], Factor = 2 } }
        };
        List<double> rates = [];
        loop.Pipeline.On(LoopEvent.StepEnd, run => rates.Add(run.Optimizer.Groups[0].LearningRate));
        loop.Run();
        Assert.Equal([0.5, 0.5, 0.25, 0.125, 0.125], rates);
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Refused(() => _ = new Soap { LearningRate = -1 }, "LearningRate is -1");
        Refused(() => _ = new Sopa { EpochDecay = -1 }, "EpochDecay");
        Refused(() => _ = new Staco { Beta2 = 1 }, "Beta2 is 1");
        Refused(() => new ClippedSgd { Nesterov = true }.Create(new Constant()), "Nesterov needs");
        Refused(() => new Pesg(null) { Nesterov = true }.Create(new Constant()), "no Nesterov");
        Refused(() => new ClippedAdam { Mode = OptimizerMode.Sgd }.Create(new Constant()), "ClippedSgd");
        Refused(() => _ = new DecayAtEpochs { Fractions = [2] }, "Fractions is 2");
        Refused(() => AfterStep(new Pesg(null) { Reference = _ => zeros(2) }, 1, gradient: 0), "[2]", "'w'");
    }

    private static Parameter AfterStep(AucOptimizerRecipe recipe, int size, float gradient, DecayAtEpochs? before = null)
    {
        Parameter weight = nn.Parameter(zeros(size));
        using IOptimizer optimizer = recipe.Create([("w", weight)]);
        before?.Apply(optimizer);
        weight.grad = full(size, gradient);
        optimizer.Step();
        return weight;
    }
}
