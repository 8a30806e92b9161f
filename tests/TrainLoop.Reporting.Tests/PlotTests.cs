using System.Xml.Linq;
using CsCheck;
using SkiaSharp;
using TrainLoop.Scores;

namespace TrainLoop.Reporting.Tests;

public sealed class PlotTests : IDisposable
{
    private const string Blue = "#0072B2";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_loss_leaves_out_five_steps_and_has_the_validation()
    {
        History history = Scripted.Loop([-6], [], stepsPerValidation: 8).Run().History;

        Assert.Equal(["loss by step", "step", "6", "7", "8"], Words(Plots.Loss(history))[..5]);
        Assert.Contains("— val/loss", Words(Plots.Loss(history)));
        Assert.Equal(["1", "2"], Words(Plots.Loss(history, skip: 0))[2..4]);
        Assert.DoesNotContain("— val/loss", Words(Plots.Loss(history, withValidation: false)));
    }

    [Fact]
    public void Values_that_are_not_finite_leave_gaps_and_a_lone_point_is_a_dot()
    {
        double[] ten = [.. Enumerable.Range(1, 10).Select(value => (double)value)];
        XElement svg = Svg(Plots.Series(Runs.Recorded("x", [.. ten, double.NaN, .. ten, double.PositiveInfinity, 3, double.NaN, .. ten]), "x"));

        Assert.Equal(3, Line(svg).Split('M').Count(stretch => stretch.Contains('L', StringComparison.Ordinal)));
        Assert.Single(svg.Descendants(), shape => (string?)shape.Attribute("fill") == Blue);
    }

    [Theory]
    [InlineData(new[] { 5.0 }, "1|4.6|4.8|5.0|5.2|5.4")]
    [InlineData(new[] { 0.0, 0 }, "1|2|-1.0|-0.5|0|0.5|1.0")]
    [InlineData(new[] { double.NaN }, "1|no finite values")]
    [InlineData(new[] { 1e-4, 10 }, "log scale|1|2|1e-4|1e-3|1e-2|1e-1|1e0|1e1")]
    [InlineData(new[] { 1e-5, 5e-5 }, "1|2|1e-5|2e-5|3e-5|4e-5|5e-5")]
    [InlineData(new[] { double.MinValue, double.MaxValue }, "1|2|-1e300|-5e299|0|5e299|1e300")]
    public void Odd_series_get_sensible_axes(double[] values, string labels) => Assert.Equal($"x|epoch|{labels}", Words(Plots.Series(Runs.Recorded("x", values), "x")).Joined());

    [Fact]
    public void Any_numbers_give_ticks_inside_the_axis_with_labels_that_differ() => Gen.Select(Gen.Double, Gen.Double, (first, second) => new[] { first, second }).Holds(2000, values =>
    {
        var axis = new Axis(values, isLogarithmic: null);
        Tick[] ticks = axis.Ticks(5);
        Assert.InRange(ticks.Length, axis.IsEmpty ? 0 : 1, 9);
        Assert.Distinct(ticks.Select(tick => tick.Label));
        Assert.All(ticks.Select(tick => tick.Place).Concat(values.Where(double.IsFinite).Select(axis.Place)), place => Assert.InRange(place, -1e-6, 1 + 1e-6));
    });

    [Fact]
    public void A_million_points_make_a_small_file_that_keeps_a_single_spike()
    {
        Figure figure = Plots.Series(Runs.Recorded("x", Enumerable.Range(0, 1_000_000).Select(index => index == 500_001 ? 10 : Math.Sin(index))), "x");

        Assert.InRange(figure.ToSvg().Length, 1000, 40_000);
        float[] heights = [.. Line(Svg(figure)).Split(['M', 'L'], StringSplitOptions.RemoveEmptyEntries).Select(point => float.Parse(point.Split(' ')[1], System.Globalization.CultureInfo.InvariantCulture))];
        Assert.Single(heights, height => height < 100);
    }

    [Fact]
    public void Names_stay_text() => Assert.Equal("<script>[red]x[/]&\"?[31m?", Words(Plots.Series(Runs.Recorded(Runs.Hostile + '\uffff', 1), Runs.Hostile + '\uffff'))[0]);

    [Theory]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    public void A_figure_has_the_same_bytes_in_every_locale(string locale)
    {
        string Drawn(string name)
        {
            using var culture = new CultureScope(name);
            return Plots.Series(Runs.Recorded("x", -0.25, -0.05), "x").ToSvg();
        }

        Assert.Equal(Drawn("en-US"), Drawn(locale));
        Assert.Contains(">-0.25<", Drawn(locale), StringComparison.Ordinal);
    }

    [Fact]
    public void A_confusion_matrix_has_the_true_classes_in_rows()
    {
        Figure figure = Plots.Confusion(ConfusionMatrix.Of(Longs(0, 0, 0, 1), Longs(1, 1, 1, 1), threshold: null), ["cat", "dog"]);
        figure.Save(_folder.PathOf("confusion.png"));

        Assert.Equal(["3", "1"], Words(figure)[^2..]);
        using var picture = SKBitmap.Decode(_folder.PathOf("confusion.png"));
        Assert.Equal([SKColor.Parse("#f7fafd"), SKColor.Parse("#08457e")], [picture.GetPixel(250, 150), picture.GetPixel(650, 150)]);
    }

    [Fact]
    public void A_rate_search_is_drawn_over_decades_with_its_suggestions_and_leaves_no_file()
    {
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([new SavePlots(_folder.Root), new TensorBoardLogger(_folder.Root), new HtmlReport(_folder.PathOf("report.html"))]);

        RateSweep sweep = loop.FindLearningRate();

        string[] words = Words(Plots.RateSearch(sweep));
        Assert.Superset(new HashSet<string> { "1e-6", "1e-4", "1e-2", FormattableString.Invariant($"| valley {sweep.Valley:0.##e0}") }, words.ToHashSet());
        Assert.Empty(_folder.Files());
        Assert.Contains("no finite values", Words(Plots.RateSearch(new([]))));
    }

    [Fact]
    public void Layer_statistics_and_their_histograms_are_drawn()
    {
        var activations = new ActivationStats { Histograms = true };

        Runs.Classifying([activations, new GradientStats(), new SavePlots(_folder.Root) { OnlyAtEnd = true }]).Run();

        Assert.Superset(new HashSet<string> { "layers/activation_mean.svg", "layers/gradient_zero_share.svg", "layers/1.0.png", "histograms/weights-1.4.bias.svg" }, _folder.Files().ToHashSet());
        Assert.All(Plots.Activations(activations), figure => Assert.Equal(["— 1.0", "— 1.1", "— 1.4"], Words(figure)[^3..]));
        Refused(() => Plots.ActivationHistogram(activations, "fc"), "'fc'", "'1.0'");
    }

    [Fact]
    public void A_distribution_spans_its_bins_and_reaches_their_highest_count() =>
        Assert.Equal("weights|value|0|1|2|3|4|0|10|20|30|40", Words(Plots.Distribution(new("weights", 0, 4, [40, 10], 70, 130))).Joined());

    [Theory]
    [InlineData(true, 2)]
    [InlineData(false, 0)]
    public void A_reports_review_can_be_shortened_or_left_out(bool reviews, int worst)
    {
        var report = new HtmlReport(_folder.PathOf("report.html")) { ReviewsValidation = reviews, WorstSamples = 2 };

        Runs.Classifying([report], epochs: 1).Run();

        Assert.Equal((reviews, worst), (report.Run.Confusion is not null, File.ReadAllText(_folder.PathOf("report.html")).Split(", loss ").Length - 1));
    }

    [Fact]
    public void A_run_without_steps_is_not_in_a_schedules_legend()
    {
        var charts = new HistoryCharts(("new", Scripted.Loop([1], []).Run().History), ("old", Runs.Recorded("val/loss", 1)));

        Assert.DoesNotContain("— old", Words(charts.Schedule("rate", step => step.LearningRate)));
    }

    [Fact]
    public void Markup_shows_control_characters_as_question_marks_and_keeps_lines() => Assert.Equal("<p>?[31m&lt;\n\t?</p>", Html.Of($"<p>{"\e[31m<\n\t\0"}</p>").Markup);

    [Fact]
    public void Mistakes_are_named()
    {
        Refused(() => Plots.Series(Runs.Recorded("val/loss", 1), "val/los"), "'val/los'", "'val/loss'");
        Refused(() => Plots.Loss(new History()).Save(_folder.PathOf("loss.pdf")), "loss.pdf", ".svg or .png");
    }

    [Theory]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public void The_callback_draws_each_epoch_or_at_the_end_and_stays_in_its_folder(bool onlyAtEnd, bool isThereEarly)
    {
        var report = new HtmlReport(_folder.PathOf("report.html"));
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([new SavePlots(_folder.PathOf("plots")) { OnlyAtEnd = onlyAtEnd, RaisesMedia = true }, report]);
        loop.Pipeline.On(LoopEvent.EpochStart, run => Assert.Equal(isThereEarly, _folder.Files().Length > 0), every: 2);
        loop.Pipeline.On(LoopEvent.StepEnd, run => run.Log("../../up", 1));

        loop.Run();

        Assert.Matches(
            @"^plots/history/-\.\.-up~\w{8}\.svg\|plots/history/accuracy.svg\|plots/history/ce.svg\|plots/history/loss.svg\|plots/learning_rate.svg\|plots/loss.svg\|report.html$", _folder.Files().Joined());
        Assert.Contains(report.Run.Media, item => item.Name == "plots/loss");
    }

    [Fact]
    public void The_paths_of_an_epochs_plots_are_posted_and_none_is_a_device_on_Windows()
    {
        List<string> posted = [];
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([new SavePlots(_folder.Root), new Reader(posted)], epochs: 1);
        loop.Pipeline.On(LoopEvent.StepsDone, run => Array.ForEach(["train/aux", "nul.x", "auxiliary"], name => run.Log(name, 1)));

        loop.Run();

        Assert.Equal(_folder.Files().Select(file => Path.GetFullPath(_folder.PathOf(file))).Order(), posted.Order());
        Assert.Matches(@"^history/_aux~\w{8}\.svg\|history/_nul\.x~\w{8}\.svg\|history/accuracy.svg\|history/auxiliary.svg\|", _folder.Files().Joined());
    }

    internal static string[] Words(Figure figure) => [.. Svg(figure).Descendants().Where(element => element.Name.LocalName == "text").Select(element => element.Value)];

    private static XElement Svg(Figure figure) => XElement.Parse(figure.ToSvg());

    private static string Line(XElement svg) => (string)svg.Descendants().Single(shape => shape.Name.LocalName == "path" && (string?)shape.Attribute("stroke") == Blue).Attribute("d")!;

    private sealed class Reader(List<string> posted) : Callback
    {
        public override int Order => CallbackOrder.External;

        public override void OnEpochEnd(IRunContext run) => posted.AddRange(run.Messages.Read<string>("plots"));
    }
}
