namespace TrainLoop.Tests;

public sealed class ScheduleTests
{
    [Fact]
    public void Cosine_falls_and_rises_again() => Close([0.1, 0.085355, 0.05, 0.014645, 0, 0.014645], Schedule.Cosine(4).Rates(0.1, 6));

    [Fact]
    public void Cosine_spans_the_run_unless_told_otherwise() =>
        Close([0.1, 0.085355, 0.05, 0.014645], RatesUsed(Schedule.Cosine(), Counting(2), epochs: 2));

    [Fact]
    public void StartAt_enters_a_schedule_later() => Close([0.05, 0.014645], Schedule.Cosine().StartAt(2).Rates(0.1, 2));

    [Fact]
    public void A_schedule_can_count_epochs() =>
        Close([0.1, 0.1, 0.06, 0.06], RatesUsed(Schedule.Cosine(minimum: 0.02, unit: ScheduleUnit.Epoch), Counting(2), epochs: 2));

    [Fact]
    public void A_warm_up_counts_steps_also_before_a_schedule_that_counts_epochs() =>
        Close([0, 0.025, 0.05, 0.0375, 0.05, 0.05], RatesUsed(Schedule.Exponential(0.5).WithWarmup(4), Counting(3), epochs: 2));

    [Fact]
    public void Entered_at_a_later_epoch_it_has_its_warm_up_behind_it() =>
        Close([0.05, 0.05], RatesUsed(Schedule.Exponential(0.5).WithWarmup(2).StartAt(1), Counting(2)));

    [Fact]
    public void A_schedule_counts_updates_not_batches()
    {
        Schedule linear = Schedule.Of(at => 0.6 * (1 - ((double)at.Time / at.Total)));
        Close([0.6, 0.5, 0.4, 0.3, 0.2, 0.1], RatesUsed(linear, Counting(10), epochs: 2, accumulate: 4));
    }

    [Fact]
    public void A_TorchSharp_scheduler_drives_our_optimizers_and_can_be_asked_in_any_order()
    {
        Schedule steps = Schedule.FromTorchSharp(optimizer => optim.lr_scheduler.StepLR(optimizer, 2));
        Close([0.1, 0.1, 0.01, 0.01, 0.001], RatesUsed(steps, Counting(5)));
        Close([1, 1, 0.1], steps.Rates(1, 3));
    }

    [Fact]
    public void A_schedule_drives_a_TorchSharp_optimizer()
    {
        using var model = OneNumber(Optim.FromTorchSharp(parameters => optim.SGD(parameters, 0.1)), Schedule.Cosine());
        new TrainLoop<SupervisedBatch>(Targets(1), model) { Epochs = 2, Losses = Mse }.Run();
        Assert.Equal(0.2 + (0.05 * 1.6), model.W(), 1e-6);
    }

    [Fact]
    public void A_stream_of_unknown_length_needs_a_length_for_the_schedule() =>
        Refused(() => RatesUsed(Schedule.Cosine(), Datasets.FromBatches(_ => new[] { Batch(1) })), "length", "Steps");

    private static IEnumerable<double> RatesUsed(Schedule schedule, IDataset<SupervisedBatch> data, int epochs = 1, int accumulate = 1)
    {
        using var model = OneNumber(schedule: schedule);
        return new TrainLoop<SupervisedBatch>(data, model) { Epochs = epochs, BatchSize = 1, Accumulate = accumulate, Losses = Mse }
            .Run().History.Steps.Select(step => step.LearningRate);
    }
}
