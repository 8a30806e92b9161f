using TorchSharp.Modules;

namespace TrainLoop.Tests;

public sealed class ChannelsLastTests
{
    [Theory]
    [InlineData(3, "60 1 15 3|27 1 9 3|1")]
    [InlineData(1, "20 1 5 1|9 1 3 1|1")]
    public void Inputs_and_weights_have_their_channels_innermost_during_the_run(int channels, string strides)
    {
        TrainLoop<SupervisedBatch> loop = Images(channels, null, new ChannelsLast());
        Parameter weight = loop.Model.Model.parameters().First();
        HashSet<string> seen = [];
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => seen.Add(new[] { batch.Input, weight, batch.Target }.Select(tensor => string.Join(' ', tensor.stride())).Joined()));
        loop.Run();
        Assert.Equal([strides], seen);
        Assert.Equal([channels * 9, 9, 3, 1], weight.stride());
    }

    [Fact]
    public void Training_gives_the_same_weights_up_to_rounding_and_the_same_bits_after_a_resume()
    {
        using var folder = new TempFolder();
        static double[] Trained(TrainLoop<SupervisedBatch> loop)
        {
            loop.Run();
            return loop.Model.Model.Weights();
        }

        static ModelEma Ema() => new(0.7) { AtEnd = FinalWeights.LastAverage };
        double[] arranged = Trained(Images(3, null, new ChannelsLast(), Ema()));
        Close(Trained(Images(3, null, Ema())), arranged, 1e-5);
        Images(3, folder.Root, new ChannelsLast(), Ema()).CrashAfter(4);
        Assert.Equal(arranged, Trained(Images(3, folder.Root, new ChannelsLast(), Ema())));
    }

    private static TrainLoop<SupervisedBatch> Images(int channels, string? checkpoints, params ICallback<SupervisedBatch>[] callbacks)
    {
        manual_seed(5);
        var model = TopLevelModule.Supervised(nn.Sequential(nn.Conv2d(channels, 4, 3), nn.BatchNorm2d(4), nn.Flatten(), nn.Linear(24, 2)), Optim.Sgd(0.05, momentum: 0.9));
        var data = new SupervisedDataset(randn(6, channels, 4, 5), randint(2, [6]));
        return new(data, model)
        {
            Epochs = 2,
            BatchSize = 2,
            Losses = CrossEntropy,
            Validation = new(data, model),
            Checkpoints = checkpoints is null ? null : new(checkpoints) { EverySteps = 1 },
            Callbacks = callbacks,
        };
    }
}
