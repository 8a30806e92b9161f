using TrainLoop.Samples;

namespace TrainLoop.TaskGraph.Tests;

public sealed class GanSampleTests
{
    [Fact]
    public void The_sample_covers_the_ring_and_plots_it()
    {
        using var folder = new TempFolder();

        StandardErrorOf(() => Assert.Equal(0, GanSample.Run([folder.PathOf("plots/ring.png")])));

        Assert.Equal("PNG"u8, File.ReadAllBytes(folder.PathOf("plots/ring.png")).AsSpan(1, 3));
    }

    [Fact]
    public void Untrained_collapsed_and_blurred_generators_fall_short()
    {
        manual_seed(0);
        Tensor OnRing(Tensor eighths) => (stack([(eighths * Math.PI / 4).cos(), (eighths * Math.PI / 4).sin()], dim: 1) * 2) + (randn(4000, 2) * 0.1);
        using var untrained = nn.Sequential(nn.Linear(8, 64), nn.ReLU(), nn.Linear(64, 2));

        Assert.Equal((8, true), GanSample.Judge(OnRing(randint(8, [4000]).to(ScalarType.Float32))) is var real ? (real.Modes, real.IsGood) : default);
        Assert.Equal((7, false), GanSample.Judge(OnRing(randint(7, [4000]).to(ScalarType.Float32))) is var collapsed ? (collapsed.Modes, collapsed.IsGood) : default);
        Assert.False(GanSample.Judge(OnRing(rand(4000) * 8)).IsGood);
        Assert.Equal((0, 0, false), GanSample.Judge(untrained.call(randn(4000, 8)).detach()));
    }
}
