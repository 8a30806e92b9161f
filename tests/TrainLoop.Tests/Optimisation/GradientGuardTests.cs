using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class GradientGuardTests
{
    [Fact]
    public void The_norm_is_recorded_under_the_given_name_or_not_at_all()
    {
        Close([5], Pushed([6, 0, 0, 8], 2, new ClipGradientNorm { LogAs = "norm" }).Run().History["norm"]);
        Assert.All(Pushed([6, 0, 0, 8], 2, new ClipGradientNorm { LogAs = null }).Run().History.Names, name => Assert.StartsWith("train/", name, StringComparison.Ordinal));
    }

    [Fact]
    public void The_norm_is_clipped_once_on_the_finished_gradient_and_recorded_before()
    {
        TrainLoop<SupervisedBatch> loop = Pushed([6, 0, 0, 8], 2, new ClipGradientNorm());
        Close([5], loop.Run().History["grad_norm"]);
        Close([0.6, 0.8], loop.Model.Model.Weights());
    }

    [Theory]
    [InlineData(1, 2, 0.6, -0.8)]
    [InlineData(6, 2, 3, -4)]
    [InlineData(1, 1, 3.0 / 7, -4.0 / 7)]
    [InlineData(2, double.PositiveInfinity, 1.5, -2)]
    public void Any_norm_can_be_clipped(double max, double p, double first, double second) => Close([first, second], After([3, -4], new ClipGradientNorm(max, p)));

    [Fact]
    public void Values_are_clamped() => Close([1, -1], After([3, -4], new ClipGradientValue(1)));

    [Theory]
    [InlineData(4, 4, 1)]
    [InlineData(5, 4, 0)]
    [InlineData(double.PositiveInfinity, float.NaN, 1)]
    [InlineData(double.PositiveInfinity, float.PositiveInfinity, 1)]
    public void A_step_is_rejected_by_its_norm_before_clipping(double limit, float second, int rejections)
    {
        var reject = new RejectGradient(limit);
        TrainLoop<SupervisedBatch> loop = Pushed([3, second], 1, new ClipGradientNorm(), reject);
        Assert.Equal((1 - rejections, rejections), (loop.Run().Progress.Step, reject.Rejections));
        Close(rejections == 1 ? [0, 0] : [0.6, 0.8], loop.Model.Model.Weights());
    }

    [Fact]
    public void A_sparse_gradient_counts_a_repeated_row_once()
    {
        using Embedding table = nn.Embedding(2, 1, sparse: true);
        nn.init.zeros_(table.weight!);
        using var model = TopLevelModule.Supervised(table, Optim.Sgd(1));
        Tensor rows = Longs(0, 0, 0, 1, 1, 1, 1).unsqueeze(0);
        new TrainLoop<SupervisedBatch>(new SupervisedDataset(rows, rows), model)
        {
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output.sum()) },
            Callbacks = { new ClipGradientNorm() },
        }.Run();
        Close([0.6, 0.8], table.Weights());
    }

    [Fact]
    public void Wrong_settings_are_refused_by_name()
    {
        Refused(() => _ = new ClipGradientNorm(0), "max");
        Refused(() => _ = new ClipGradientNorm(p: double.NaN), "p is NaN");
        Refused(() => _ = new ClipGradientValue(-1), "max");
        Refused(() => _ = new RejectGradient(double.NaN), "limit");
    }

    /// <summary>Two weights that start at 0. Each pair of numbers is a batch, and a step adds the mean of its pairs to them.</summary>
    internal static TrainLoop<SupervisedBatch> Pushed(float[] pairs, int accumulate, params ICallback<SupervisedBatch>[] callbacks) => Pushed(pairs, accumulate, null, callbacks);

    internal static TrainLoop<SupervisedBatch> Pushed(float[] pairs, int accumulate, Schedule? schedule, params ICallback<SupervisedBatch>[] callbacks)
    {
        Linear net = nn.Linear(2, 1, hasBias: false);
        nn.init.zeros_(net.weight);
        Tensor rows = Floats(pairs).view(-1, 2);
        return new(new SupervisedDataset(rows, rows), TopLevelModule.Supervised(net, Optim.Sgd(1), schedule))
        {
            BatchSize = 1,
            Shuffle = false,
            Accumulate = accumulate,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output.sum()) },
            DefaultCallbacks = DefaultCallbacks.None,
            Callbacks = callbacks,
        };
    }

    private static double[] After(float[] pair, Callback callback)
    {
        TrainLoop<SupervisedBatch> loop = Pushed(pair, 1, callback);
        loop.Run();
        return loop.Model.Model.Weights();
    }
}
