namespace TrainLoop.Tests;

public sealed class RateFinderTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_rate_rises_by_equal_factors_or_amounts()
    {
        // A loss that no rate changes.
        TrainLoop<SupervisedBatch> loop = new(Counting(3), OneNumber(schedule: Schedule.Cosine())) { Losses = { ["flat"] = Loss.Of<SupervisedBatch>(batch => (batch.Output * 0) + 1) } };
        IReadOnlyList<RatePoint> points = loop.FindLearningRate().Points;
        Assert.Equal(100, points.Count);
        Close([1e-7, 1e-3], [points[0].LearningRate, points[50].LearningRate], 1e-12);
        Close([1, 1.5, 2, 2.5], loop.FindLearningRate(new() { Start = 1, End = 3, Steps = 4, Linear = true }).Points.Select(point => point.LearningRate));
    }

    [Fact]
    public void The_sweep_trains_at_its_rates_and_ends_when_the_smoothed_loss_has_quadrupled()
    {
        // w − 1 is multiplied by 1 − 2·rate in each step: −1, −0.5, 0, and never anything else; with 2 and 3 it is −1, 3, −15.
        TrainLoop<SupervisedBatch> loop = new(Targets(1), OneNumber()) { Losses = Mse };
        Close([1, 0.25, 0], loop.FindLearningRate(new() { Start = 0.25, End = 1, Steps = 3, Linear = true }).Points.Select(point => point.Loss));
        RateSweep diverged = loop.FindLearningRate(new() { Start = 2, End = 12, Steps = 10, Linear = true });
        Close([1, 5.040404], diverged.Points.Select(point => point.SmoothedLoss));
        Assert.Null(diverged.Valley);
        Assert.Contains("too few", diverged.ToString(), StringComparison.Ordinal);
    }

    [Fact]
    public void Suggestions_leave_out_both_ends()
    {
        // Two points go at the start and five at the end. Of the rest, ten fall in a row and end at index 10: 10 − 10 + 3 + 1 = 4.
        double[] losses = [0, 0, 9, 10, 9.5, 9, 8.5, 8, 5, 4.5, 4, 3.5, 3, 6, 7, 0, 0, 0, 0, 0];
        var sweep = new RateSweep(losses.Select((loss, index) => new RatePoint(Math.Pow(2, index), loss, loss)));
        Assert.Equal((Math.Pow(2, 2 + 4), Math.Pow(2, 7), Math.Pow(2, 12) / 10), (sweep.Valley, sweep.Steep, sweep.Minimum));
    }

    [Theory]
    [InlineData(1, false), InlineData(1e30, false), InlineData(1, true)]
    public void A_sweep_leaves_no_trace_before_or_between_runs_although_it_diverges_or_fails(double end, bool fails)
    {
        string Run(string name, bool sweeps)
        {
            using var run = new BusyRun(_folder.PathOf(name));
            run.Loop.Callbacks.Add(new Lookahead(2));
            void Sweep()
            {
                using IDisposable? failure = fails ? run.Loop.Pipeline.On(LoopEvent.UpdateEnd, _ => throw new TimeoutException()) : null;
                Exception? error = Record.Exception(() => run.Loop.FindLearningRate(new() { End = end, Steps = 8, StopFactor = double.PositiveInfinity }));
                Assert.Equal(fails ? typeof(TimeoutException) : null, error?.GetType());
            }

            if (sweeps)
                Sweep();
            Assert.False(Directory.Exists(_folder.PathOf(name)));
            run.Loop.RunEpoch();
            if (sweeps)
                Sweep();
            run.Loop.Run();
            return run.Describe();
        }

        Assert.Equal(Run("plain", sweeps: false), Run("swept", sweeps: true));
    }

    [Fact]
    public void Wrong_options_are_refused() => Refused(() => new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()).FindLearningRate(new() { Start = 1, End = 0.1 }), "higher End");
}
