using Microsoft.Extensions.Logging;

namespace TrainLoop.Tracking.Tests;

public sealed class HostingTests
{
    [Fact]
    public void The_logger_gets_the_start_each_epochs_values_as_fields_and_the_end()
    {
        using var culture = new CultureScope("sv-SE");
        var log = new ListLogger();

        Counted([new RunLogger(log)], epochs: 2).RunWithoutWarning();

        Assert.Equal(
            [
                "Training from step 0 to 4, with batches of 1 on cpu and 1 rank(s)",
                "Epoch 1, step 2: train/loss -0.5000  train/up -0.5000  val/w 2.0000",
                "Epoch 2, step 4: train/loss -2.5000  train/up -2.5000  val/w 4.0000",
                "The run is Completed at step 4",
            ],
            log.Entries.Select(entry => entry.Text));
        Dictionary<string, object?> fields = log.Entries.ElementAt(2).Fields;
        Assert.Equal<object?>([2, 4L, 4.0], [fields["Epoch"], fields["Step"], fields["val/w"]]);
    }

    [Fact]
    public void Errors_and_the_warnings_of_background_threads_go_to_the_logger_while_the_run_lasts()
    {
        using var server = new FakeServer();
        var log = new ListLogger();

        Assert.Equal("", StandardErrorOf(() => Counted([new RunLogger(log), new SlackNotifier(server.Address)]).CrashAfter(3)));

        Assert.StartsWith("SlackNotifier failed", log.Entries.Single(entry => entry.Level == LogLevel.Warning).Text, StringComparison.Ordinal);
        Assert.IsType<TimeoutException>(log.Entries.Single(entry => entry.Level == LogLevel.Error).Error);
        OnlyWarningOf(() => Counted([new SlackNotifier(server.Address)]).Run());
    }

    [Fact]
    public void The_meter_counts_and_gauges_a_run_and_a_resumed_one_repeats_nothing()
    {
        using var folder = new TempFolder();
        using var measurements = new Measurements();
        const string Run = "trainloop.run=mine";

        Counted([new RunMeter("mine")], folder.Root, epochs: 1).RunWithoutWarning();
        Counted([new RunMeter("mine")], folder.Root, epochs: 2).RunWithoutWarning();

        Assert.Equal([4, 4, 2, 0], new[] { "steps", "samples", "epochs", "skipped_steps" }.Select(name => measurements.Of($"trainloop.{name}", Run).Sum()));
        Assert.Equal([0, -1, -2, -3], measurements.Of("trainloop.loss", Run));
        Assert.Equal([1, 1, 1, 1], measurements.Of("trainloop.learning_rate", Run));
        Assert.Equal([0.5, 1, 0.75, 1], measurements.Of("trainloop.progress", Run));
        Assert.Equal([2, 4], measurements.Of("trainloop.value", $"{Run} trainloop.series=val/w"));
        Assert.Equal(4, measurements.Of("trainloop.step.duration", Run).Count(seconds => seconds > 0));
    }

    [Fact]
    public async Task An_awaited_run_has_a_thread_of_its_own_reports_progress_and_gives_the_same_bits()
    {
        TrainLoop<SupervisedBatch> plain = Noisy([]), awaited = Noisy([]);
        TrainResult expected = plain.Run();
        HashSet<Thread> threads = [];
        var reports = new Reports();

        TrainResult result = await awaited.With(LoopEvent.StepEnd, _ => threads.Add(Thread.CurrentThread)).RunAsync(reports);

        Assert.Equal(plain.Model.Model.Weights(), awaited.Model.Model.Weights());
        Assert.Equal((RunOutcome.Completed, "TrainLoop run"), (result.Outcome, threads.Single().Name));
        Assert.Equal((1, 0), (reports[0].Progress.Step, reports[0].Values.Count));
        Assert.Superset(new HashSet<long> { 4, 8, 12 }, reports.Select(report => report.Progress.Step).ToHashSet());
        Assert.Equal((1, expected.History.Steps[^1].Loss, expected.History["val/loss"][^1]), (reports[^1].Progress.Fraction, reports[^1].Loss, reports[^1].Values["val/loss"]));
        Assert.Equal(expected.History["val/accuracy"][^1], (await awaited.Validation!.RunAsync())["accuracy"]);
    }

    [Fact]
    public async Task Cancelling_saves_the_run_and_it_can_be_awaited_again()
    {
        using var folder = new TempFolder();
        using var stop = new CancellationTokenSource();
        TrainLoop<SupervisedBatch> loop = Counted([], folder.Root).With(LoopEvent.StepEnd, _ => stop.Cancel());
        var reports = new Reports();

        Assert.Equal(RunOutcome.Cancelled, (await loop.RunAsync(reports, stop.Token)).Outcome);
        Assert.Equal(["checkpoint-000000001.safetensors"], folder.Files());
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => loop.Validation!.RunAsync(stop.Token));
        Assert.Equal(RunOutcome.Completed, (await loop.RunAsync()).Outcome);

        Assert.Equal((6, 1), (loop.Model.W(), reports[^1].Progress.Step));
    }

    [Fact]
    public async Task An_error_faults_the_task_and_a_model_has_one_run_at_a_time()
    {
        using var gate = new ManualResetEventSlim();
        TrainLoop<SupervisedBatch> loop = Counted([]).With(LoopEvent.StepEnd, _ => throw new TimeoutException($"{gate.Wait(TimeSpan.FromMinutes(1))}"));
        Task<TrainResult> running = loop.RunAsync();

        Refused(() => loop.Validation!.RunAsync(), "in a run already");
        gate.Set();

        await Assert.ThrowsAsync<TimeoutException>(() => running);
        Assert.Equal(1, (await loop.Validation!.RunAsync())["w"]);
    }

    private sealed class Reports : List<RunProgress>, IProgress<RunProgress>
    {
        public void Report(RunProgress value) => Add(value);
    }
}
