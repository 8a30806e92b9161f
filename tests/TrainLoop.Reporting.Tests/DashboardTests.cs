using System.Text.RegularExpressions;
using Spectre.Console;

namespace TrainLoop.Reporting.Tests;

public sealed partial class DashboardTests : IDisposable
{
    private readonly StringWriter _output = new() { NewLine = "\n" };
    private readonly FakeClock _clock = new();

    public void Dispose() => _output.Dispose();

    [Theory]
    [InlineData("en-US")]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    public void Redirected_it_writes_plain_lines_alike_in_every_locale(string locale)
    {
        using var culture = new CultureScope(locale);

        Loop(new(_output) { Clock = _clock, Names = ["train/loss", "val/loss", "test/w"] }, 1.5, -0.25).Run();

        Assert.Equal("""
            epoch 1/2  0:08  train/loss -0.5000  val/loss 1.5000
            epoch 2/2  0:16  train/loss -2.5000  val/loss -0.2500
            completed  0:16  0.25 samples/s  test/w 4.0000

            """, $"{_output}");
    }

    // Each step takes 4 seconds, and the fourth of six is ending.
    [Fact]
    public void A_frame_has_progress_time_left_throughput_and_the_latest_and_best_values()
    {
        Loop(Live(120, 24), 1, 3, 2).Run();

        Assert.Matches(@"epoch 2/3  ━{20}─{20}  50%  0:12 left  0:16 gone  step 3\ntrain      ━{40}  2/2  0.25 samples/s  loss -2.5000\n", Frames().Joined());
        Assert.Matches(@"100%  0:24 gone  step 6\ncompleted(.|\n)*val/loss +2.0000 +1.0000 +1\n.*val/Score@1 +2.0000 +3.0000 +2\n", Frames()[^1]);
        Assert.Matches("[\u2801-\u28ff](.|\n)*o val", Frames()[^1]);
        Assert.DoesNotContain("train/up", Frames()[^1], StringComparison.Ordinal);
    }

    [Fact]
    public void The_curve_can_be_left_out()
    {
        Loop(new(_output) { Clock = _clock, Redraws = true, Size = () => (120, 24), ShowsCurve = false }, 1, 3, 2).Run();

        Assert.Contains("val/loss", Frames()[^1], StringComparison.Ordinal);
        Assert.DoesNotMatch("[\u2801-\u28ff]|o val", Frames()[^1]);
    }

    [Fact]
    public void Every_frame_fits_any_terminal_and_names_stay_text()
    {
        foreach ((int width, int height) in new[] { (20, 5), (33, 9), (40, 12), (60, 40), (80, 24), (97, 7), (250, 60) })
        {
            _output.GetStringBuilder().Clear();
            TrainLoop<SupervisedBatch> loop = Loop(Live(width, height), double.NaN, 1e300);
            loop.Pipeline.On(LoopEvent.TrainStart, run => Array.ForEach([Runs.Hostile, new string('損', 90)], name => run.Log(name, double.NegativeInfinity)));
            loop.Run();

            Assert.All(Frames(), frame => Assert.InRange(frame.Split('\n').Length, 2, height - 2));
            Assert.All(Frames().SelectMany(frame => frame.Split('\n')), line => Assert.InRange(line.GetCellWidth(), 0, width - 1));
        }

        Assert.Contains("<script>[red]x[/]&\"?[31m", Frames()[^1], StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("1", false)]
    [InlineData("", true)]
    public void NO_COLOR_is_honoured(string value, bool hasColor)
    {
        string? before = Environment.GetEnvironmentVariable("NO_COLOR");
        Environment.SetEnvironmentVariable("NO_COLOR", value);
        Loop(Live(80, 24), 1).Run();
        Environment.SetEnvironmentVariable("NO_COLOR", before);

        Assert.Equal(hasColor, Regex.IsMatch($"{_output}", @"\e\[[\d;]*m"));
    }

    [Fact]
    public void Frames_are_throttled_and_a_quiet_run_has_none()
    {
        Scripted.Loop([1], [new Dashboard(_output) { Redraws = true, Clock = _clock }], stepsPerValidation: 50).RunEpoch(new() { Quiet = true });
        Assert.Empty($"{_output}");

        Scripted.Loop([1], [new Dashboard(_output) { Redraws = true, Clock = _clock }], stepsPerValidation: 50).Run();
        Assert.Equal(2, Frames().Distinct().Count());
    }

    [Fact]
    public void An_evaluation_on_its_own_is_shown()
    {
        using TopLevelModule<SupervisedBatch> model = OneNumber();
        new EvalLoop<SupervisedBatch>(Counting(4), model) { BatchSize = 2, Metrics = { ["mean"] = MeanTarget }, Callbacks = { Live(80, 24) } }.Run();
        Assert.Matches(@"evaluation .* 100%(.|\n)*val/mean +1.5000", Frames()[^1]);
    }

    [Fact]
    public void A_closed_terminal_does_not_end_the_run()
    {
        _output.Dispose();
        Assert.Single(StandardErrorOf(() => Assert.Equal(RunOutcome.Completed, Loop(Live(80, 24), 1, 2).Run().Outcome)).TrimEnd().Split('\n'));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void In_a_real_terminal_one_frame_is_left_with_any_other_output_above_it(bool othersPrint)
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> loop = Loop(Live(70, 22), 1, 2, 3, 4, 5, 6);
        loop.Pipeline.On(LoopEvent.StepEnd, run => _output.Write(othersPrint ? $"step {run.Progress.Step}\n" : ""));
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => _output.Write(othersPrint ? "two\nlines\n" : ""));
        loop.Run();
        File.WriteAllText(folder.PathOf("output"), $"{_output}");

        string Tmux(params string[] arguments) => Outside.Run(Outside.Program("tmux", "tmux"), ["-u", "-f", "/dev/null", "-S", folder.PathOf("socket"), .. arguments]).Output;
        Tmux("new-session", "-d", "-x", "70", "-y", "22", "-c", folder.Root, "cat output; echo end; sleep 60");
        string screen = "";
        SpinWait.SpinUntil(() => (screen = Tmux("capture-pane", "-p", "-S", "-").TrimEnd()).EndsWith("end", StringComparison.Ordinal), TimeSpan.FromSeconds(30));
        Tmux("kill-server");

        string printed = string.Concat(Enumerable.Range(1, othersPrint ? 6 : 0).Select(epoch => $"step {(2 * epoch) - 1}\nstep {2 * epoch}\ntwo\nlines\n"));
        Assert.Equal($"{printed}\n{Frames()[^1]}\n\nend", screen);
    }

    [GeneratedRegex(@"\e\[[?\d;]*[a-zA-Z]|\r")]
    private static partial Regex Codes();

    private Dashboard Live(int width, int height) => new(_output) { Redraws = true, Interval = TimeSpan.Zero, Clock = _clock, Size = () => (width, height) };

    private string[] Frames() => [.. Regex.Matches($"{_output}", @"\e\[\?7l\r\n((.|\n)*?)\e\[J").Select(frame => Codes().Replace(frame.Groups[1].Value, ""))];

    private TrainLoop<SupervisedBatch> Loop(Dashboard dashboard, params double[] losses)
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop(losses, [dashboard], stepsPerValidation: 2);
        loop.Pipeline.On(LoopEvent.BatchStart, _ => _clock.Seconds += 4);
        return loop;
    }

    private sealed class FakeClock : TimeProvider
    {
        public long Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }
}
