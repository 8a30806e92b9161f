using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>Uneven shares, against libtorch's own batch norm on one rank.</summary>
public sealed class SyncBatchNormTests
{
    private const long Unlabelled = -100;

    [Theory]
    [InlineData(1), InlineData(2)]
    public void Samples_without_labels_pass_on_their_gradients_also_from_a_rank_without_a_loss(int accumulate) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, accumulate, 0, 1, Unlabelled, Unlabelled, Unlabelled, Unlabelled, 1, 0);
        loop.Run();
        return loop.Model.Model.Weights();
    });

    [Theory]
    [InlineData(1, 3), InlineData(2, 1), InlineData(2, 4)]
    public void The_caller_may_bring_shares_of_any_size(int accumulate, int firstShare) => AgreeWithOneRank(world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world, accumulate, 0, 1, 1, 0, 1, 1, 0, 0);
        foreach (long[] rows in Enumerable.Range(0, 8).Select(row => (long)row).Chunk(4))
            loop.Step(loop.Dataset.Load(new(world is null ? rows : world.Rank == 0 ? rows[..firstShare] : rows[firstShare..])));
        return loop.Model.Model.Weights();
    });

    [Fact]
    public void Shares_that_go_through_different_layers_are_refused() => Refused(() => DataParallel.Run(2, world =>
    {
        BatchNorm1d[] norms = [nn.BatchNorm1d(1), nn.BatchNorm1d(1)];
        var model = new TopLevelModule<SupervisedBatch>(nn.Sequential(norms), batch => batch.Output = norms[world.Rank].call(batch.Input));
        model.To("cpu", world);
        return new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(4, 1), ones(4)), model) { Losses = Mse, Callbacks = { new SyncBatchNorm() } }.Run();
    }), "another rank", "same batch norm layers");

    private static void AgreeWithOneRank(Func<IProcessGroup?, double[]> train)
    {
        double[] expected = train(null);
        Assert.All(DataParallel.Run(2, train), weights => Close(expected, weights, 1e-5));
    }

    private static TrainLoop<SupervisedBatch> Loop(IProcessGroup? world, int accumulate, params long[] labels)
    {
        using var generator = new Generator(3);
        Sequential net = nn.Sequential(nn.Linear(3, 4), nn.BatchNorm1d(4), nn.Tanh(), nn.Linear(4, 4), nn.BatchNorm1d(4), nn.Linear(4, 2));
        foreach (Parameter parameter in net.parameters())
            parameter.detach().copy_(randn(parameter.shape, generator: generator));
        var model = TopLevelModule.Supervised(net, Optim.Sgd(0.1));
        model.To("cpu", world);
        return new(new SupervisedDataset(randn([labels.Length, 3], generator: generator), Longs(labels)), model)
        {
            BatchSize = 4,
            Accumulate = accumulate,
            Shuffle = false,
            Losses = CrossEntropy,
            Callbacks = { new SyncBatchNorm() },
        };
    }
}
