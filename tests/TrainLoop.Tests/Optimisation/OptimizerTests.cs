using CsCheck;
using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class OptimizerTests
{
    [Fact]
    public void A_weight_frozen_during_the_run_stays_where_it_is()
    {
        using Parameter weight = nn.Parameter(ones(1));
        using IOptimizer optimizer = Optim.AdamW(0.1, weightDecay: 0.1).Create([("w", weight)]);
        weight.grad = ones(1);
        optimizer.Step();
        Close([0.89], weight.Numbers());

        weight.requires_grad = false;
        optimizer.Step();
        optimizer.ClearGradients();
        optimizer.Step();

        Close([0.89], weight.Numbers());
    }

    [Fact]
    public void The_fused_pass_agrees_with_the_neutral_one_at_any_length() =>
        Gen.Select(Gen.Int[1, 70], Gen.Int[0, 3]).Holds(60, sample =>
        {
            OptimizerRecipe recipe = new[] { Optim.Sgd(0.1, weightDecay: 0.1), Optim.Sgd(0.1, 0.9, nesterov: true), Optim.Adam(0.1, 0.1), Optim.AdamW(0.1) }[sample.Item2];
            Close(Updated(recipe, sample.Item1, ScalarType.Float64), Updated(recipe, sample.Item1, ScalarType.Float32), 1e-5);
        });

    [Theory]
    [InlineData(32_768), InlineData(32_784), InlineData(200_003)]
    public void Threads_that_share_a_large_parameter_update_each_element_once(int length)
    {
        double[] shared = Updated(Optim.AdamW(0.1), length, ScalarType.Float32);

        Close(Updated(Optim.AdamW(0.1), length, ScalarType.Float64), shared, 1e-4);
        using SingleComputeThread alone = SingleComputeThread.Enter();
        Assert.Equal(shared, Updated(Optim.AdamW(0.1), length, ScalarType.Float32));
    }

    [Fact]
    public void A_transposed_gradient_is_applied_by_position_not_by_memory_order()
    {
        using Parameter weight = nn.Parameter(zeros(2, 2));
        using IOptimizer optimizer = Optim.Sgd(1).Create([("w", weight)]);
        weight.grad = Floats(1, 2, 3, 4).reshape(2, 2).t();

        optimizer.Step();

        Assert.Equal([-1, -3, -2, -4], weight.Numbers());
    }

    [Fact]
    public void A_gradient_of_another_size_is_refused()
    {
        using Parameter weight = nn.Parameter(zeros(20));
        using IOptimizer optimizer = Optim.Adam().Create([("w", weight)]);
        weight.grad = ones(5);

        Refused(optimizer.Step, "'w'", "[5]", "[20]");
    }

    [Fact]
    public void Moments_never_become_denormal()
    {
        using Parameter weight = nn.Parameter(zeros(19));
        using IOptimizer optimizer = Optim.Adam(beta2: 0.9).Create([("w", weight)]);
        weight.grad = ones(19);
        for (int step = 0; step < 1500; step++)
        {
            optimizer.Step();
            weight.grad!.zero_();
        }

        using var state = new StateBag();
        optimizer.SaveState(state);
        Assert.All(["exp_avg", "exp_avg_sq"], name => Assert.DoesNotContain(state.GetTensor($"parameters/w/{name}").data<float>(), float.IsSubnormal));
    }

    [Fact]
    public void Momentum_follows_parameters_that_a_conversion_replaced()
    {
        using var net = nn.Linear(1, 1, hasBias: false);
        net.weight.detach().zero_();
        using var model = new TopLevelModule<SupervisedBatch>(net, batch => batch.Output = net.weight.sum(), Optim.Sgd(0.1, momentum: 0.9));
        void TrainTo(int epochs) => new TrainLoop<SupervisedBatch>(Targets(0), model) { Epochs = epochs, Losses = { ["w"] = Loss.Of<SupervisedBatch>(batch => batch.Output) } }.Run();

        TrainTo(1);
        net.to(ScalarType.Float64);
        TrainTo(2);

        Close([-0.29], net.Weights());
    }

    [Fact]
    public void Without_an_optimizer_Adam_is_used()
    {
        using var model = TopLevelModule.Supervised(new Constant());
        new TrainLoop<SupervisedBatch>(Targets(5), model) { Losses = Mse }.Run();
        Assert.Equal(0.001, model.W(), 1e-8);
    }

    [Fact]
    public void Wrong_settings_are_named()
    {
        Refused(() => Optim.Named("lion"), "'lion'", "adam");
        Refused(() => Optim.Adam(-0.5), "learningRate", "-0.5");
        Refused(() => Optim.AdamW(double.NaN), "learningRate");
        Refused(() => Optim.Adam(beta2: 1), "beta2");
        Refused(() => Optim.Sgd(0.1, nesterov: true), "nesterov", "momentum");
        Refused(() => Optim.Sgd(0.1).WithGroup(name => name == "typo").Create(Classifier()), "group 1", "'0.weight'");
    }

    private static double[] Updated(OptimizerRecipe recipe, int length, ScalarType type)
    {
        manual_seed(length);
        using Parameter weight = nn.Parameter(randn(length).to(type));
        using IOptimizer optimizer = recipe.Create([("w", weight)]);
        for (int step = 0; step < 4; step++)
        {
            weight.grad = randn(length).to(type);
            optimizer.Step();
        }

        return weight.Numbers();
    }
}
