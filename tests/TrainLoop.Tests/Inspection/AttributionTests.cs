using TorchSharp.Modules;
using TrainLoop.Inspection;
using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class AttributionTests
{
    private static readonly FunctionLayer Square = new(input => input.square()), Sum = new(input => input.flatten(1).sum(1));

    [Fact]
    public void The_square_at_3_gets_9()
    {
        using Attribution attribution = new IntegratedGradients().Explain(Square, Floats(3));
        Close([9, 9, 0], [attribution.Values.item<float>(), attribution.Change, attribution.Gap], 1e-5);
    }

    // The midpoint rule for the slope of x³ from 0 to 1 gives 1 − 1/(4n²).
    [Theory]
    [InlineData(1, 50)]
    [InlineData(2, 1)]
    [InlineData(7, 3)]
    public void The_gradient_is_taken_at_as_many_midpoints_as_asked_for(int steps, int chunk)
    {
        List<long> sizes = [];
        var cube = new FunctionLayer(input =>
        {
            sizes.Add(input.size(0));
            return input * input * input;
        });

        Attribution attribution = new IntegratedGradients { Steps = steps, ChunkSize = chunk }.Explain(cube, Floats(1));

        Assert.Equal(-1.0 / (4 * steps * steps), attribution.Gap, 1e-6);
        Assert.InRange(sizes.Max(), 1, chunk);
    }

    [Fact]
    public void A_linear_model_gives_weight_times_distance_for_the_chosen_or_highest_output()
    {
        Linear net = LinearOf([1, -2], [3, 4]);
        var method = new IntegratedGradients { Steps = 4, Baseline = Baseline.Of(Floats(1)) };

        Close([1, -4], method.Explain(net, Floats(2, 3), target: 0).Values.Numbers());
        Attribution highest = method.Explain(net, Floats(2, 3));
        Close([3, 8], highest.Values.Numbers());
        Assert.Equal((1, 11.0), (highest.Target, highest.Change));
    }

    [Fact]
    public void Noisy_baselines_have_their_distributions()
    {
        // For a sum, the attribution is the sample minus the baseline.
        double[] Drawn(Baseline baseline, int seed = 0) =>
            [.. new IntegratedGradients { Steps = 1, Baseline = baseline, Seed = seed }.Explain(Sum, full(20_000, 5f)).Values.Numbers().Select(value => 5 - value)];
        (double[] gaussian, double[] uniform) = (Drawn(Baseline.Gaussian(2)), Drawn(Baseline.Uniform(-1, 3)));

        Assert.Equal(5, gaussian.Average(), 0.05);
        Assert.Equal(0.683, gaussian.Average(value => Math.Abs(value - 5) < 2 ? 1 : 0), 0.01);
        Close([-1, 1, 3], [uniform.Min(), uniform.Average(), uniform.Max()], 0.03);
        Assert.Equal(gaussian, Drawn(Baseline.Gaussian(2)));
        Assert.NotEqual(gaussian, Drawn(Baseline.Gaussian(2), seed: 1));
    }

    // The mean of (3 + 2z)² is 13, with a standard error of 0.06 here.
    [Fact]
    public void The_noise_tunnel_averages_over_noisy_copies()
    {
        var squares = new FunctionLayer(input => input.square().sum(1));
        double[] values = new NoiseTunnel { Copies = 100, Noise = 2, Steps = 1 }.Explain(squares, full(500, 3f)).Values.Numbers();

        Assert.Equal(13, values.Average(), 0.25);
        Assert.All(values, value => Assert.InRange(value, 7, 19));
    }

    [Fact]
    public void Occlusion_averages_the_drops_of_the_covering_windows()
    {
        Close([3, 4.5, 9, 12], new Occlusion { Window = [2], Strides = [1], ChunkSize = 2 }.Explain(Sum, Floats(1, 2, 4, 8)).Values.Numbers());
        Close([7, 7, 9.5, 12], new Occlusion { Window = [3], Strides = [2] }.Explain(Sum, Floats(1, 2, 4, 8)).Values.Numbers());
        Close([3, 7, 3, 7], new Occlusion { Window = [2, 1], Strides = [1, 1], Baseline = Baseline.Of(Floats(1)) }.Explain(Sum, Matrix([1, 2], [4, 7])).Values.Numbers());
    }

    [Fact]
    public void The_default_window_fits_a_grey_picture()
    {
        Tensor values = new Occlusion().Explain(Sum, ones(1, 28, 28)).Values;
        Assert.Equal([1, 28, 28], values.shape);
        Assert.Equal((15 * 15, 12 * 12), (values[0, 0, 0].item<float>(), values[0, 27, 27].item<float>()));
    }

    [Fact]
    public void Explaining_leaves_the_model_as_it_was_and_no_tensor_behind()
    {
        (Sequential net, Tensor sample) = (nn.Sequential(nn.ReLU(inplace: true), Classifier(noisy: true)), Floats(1, -2, 3, 4));
        (double[] weights, byte[] random) = (net.Weights(), TorchRandom.State());
        AttributionMethod[] methods = [new IntegratedGradients { Baseline = Baseline.Uniform() }, new NoiseTunnel { Steps = 10 }, new Occlusion { Window = [2], Strides = [2] }];
        long before = DisposeScopeManager.Statistics.ThreadTotalLiveCount;

        foreach (AttributionMethod method in methods)
            method.Explain(net, sample).Dispose();

        Assert.Equal(before, DisposeScopeManager.Statistics.ThreadTotalLiveCount);
        Assert.Equal(0, methods[0].Explain(net, sample).Gap, 1e-3);
        Assert.Equal([1, -2, 3, 4], sample.Numbers());
        Assert.Equal(weights, net.Weights());
        Assert.Equal(random, TorchRandom.State());
        Assert.All(net.parameters(), parameter => Assert.Null(parameter.grad));
        Assert.All(net.modules(), layer => Assert.True(layer.training));
    }

    [Fact]
    public void Mistakes_name_their_remedy()
    {
        Refused(() => new IntegratedGradients().Explain(Square, Longs(1)), "Int64", "embedding");
        Refused(() => new IntegratedGradients().Explain(Square, Floats(1, 2), target: 2), "0 to 1");
        Refused(() => new IntegratedGradients().Explain(new FunctionLayer(input => input.detach()), Floats(1)), "No gradient", "Occlusion");
        Refused(() => new IntegratedGradients { Baseline = Baseline.Of(Floats(1, 2, 3)) }.Explain(Sum, Floats(1, 2)), "[3]", "[2]");
        Refused(() => new Occlusion().Explain(Sum, Floats(1, 2)), "Window has 3");
        Refused(() => new Occlusion { Window = [1], Strides = [2] }.Explain(Sum, Floats(1, 2, 3)), "uncovered");
        Refused(() => _ = new IntegratedGradients { Steps = 0 }, "Steps");
    }
}
