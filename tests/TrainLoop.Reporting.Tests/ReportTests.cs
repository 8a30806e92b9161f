using System.Text.RegularExpressions;
using SkiaSharp;

namespace TrainLoop.Reporting.Tests;

public sealed partial class ReportTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Page => _folder.PathOf("first/report.html");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Chromium_draws_the_charts_and_shows_names_as_text()
    {
        const string Script = "<script>document.title='broken'</script>";
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([new HtmlReport(Page) { Title = Script, Classes = [Script, Runs.Hostile], Hyperparameters = { [Script] = Runs.Hostile } }]);
        loop.Pipeline.On(LoopEvent.EpochEnd, run =>
        {
            run.Log("\"><img src=x>", double.NaN);
            run.Raise(MediaItem.FromText(Script, Script, Script));
            run.Raise(MediaItem.FromText("figure", $"""<svg xmlns="http://www.w3.org/2000/svg">{Script}</svg>""") with { ContentType = MediaItem.Svg });
        });
        loop.Run();

        (string dom, SKColor[] pixels) = Browser.Open(Page);

        Assert.Contains("<h1>&lt;script&gt;document.title='broken'&lt;/script&gt;</h1>", dom, StringComparison.Ordinal);
        Assert.DoesNotContain("<script", Quotes().Replace(dom, ""), StringComparison.Ordinal);
        Assert.All(Regex.Matches(dom, "(?:src|href)=\"(.{5})"), address => Assert.Equal("data:", address.Groups[1].Value));
        // The colours of training curves, validation curves, and the confusion matrix's bar.
        Assert.All(["#0072b2", "#d55e00", "#08457e"], color => Assert.Contains(SKColor.Parse(color), pixels));
    }

    // Losses are ln(1 + e^d), where d is the other class's score less the true one's.
    [Fact]
    public void The_worst_samples_have_the_highest_loss_and_padding_is_left_out()
    {
        ReportedRun run = Reviewed(Floats(3, 0, 0, 1, 2, 0, 0, 0, 0, 9).reshape(5, 2), Longs(0, 0, 1, 0, -100));

        Assert.Equal("is 1 got 0 (88%) id 2, loss 2.13|is 0 got 1 (73%) id 1, loss 1.31|is 0 got 0 (50%) id 3, loss 0.693|is 0 got 0 (95%) id 0, loss 0.0486", Worst());
        Assert.Equal("2 1\n1 0", $"{run.Confusion}");
    }

    [Fact]
    public void One_logit_is_a_binary_decision_and_other_numbers_have_their_squared_error()
    {
        Assert.Equal("0 1\n1 1", $"{Reviewed(Floats(-2, 1, 3), Floats(1, 1, 0)).Confusion}");
        Assert.Equal("is 0 got 3 id 2, loss 3.05|is 1 got -2 id 0, loss 2.13|is 1 got 1 id 1, loss 0.313", Worst());
        Assert.Null(Reviewed(Floats(1, 5, float.NaN), Floats(1.5f, 2, 7)).Confusion);
        Assert.Equal("is 7 got NaN id 2, loss NaN|is 2 got 5 id 1, loss 9|is 1.5 got 1 id 0, loss 0.25", Worst());
    }

    [Fact]
    public void A_value_of_a_cut_epoch_that_was_completed_later_is_not_the_best()
    {
        var loop = new TrainLoop<SupervisedBatch>(Batches([1], [3]), OneNumber(Optim.Sgd(0))) { Losses = Mse };
        var live = new Standings(loop.History, new Dictionary<string, bool>());
        using (loop.Pipeline.On(LoopEvent.StepEnd, run => run.Stop("pause")))
            loop.Run();
        Assert.Equal(1, live.Read()["train/loss"].Best?.Value);

        loop.Run();

        Assert.All([live, new(loop.History, new Dictionary<string, bool>())], standings => Assert.Equal(5, standings.Read()["train/loss"].Best?.Value));
    }

    [Fact]
    public void Runs_stand_side_by_side_with_their_best_values_and_what_differs()
    {
        var report = new HtmlReport(Page);
        Scripted.Loop([3, 1, 2], [report]).Run();
        Runs.Recorded("val/loss", 0.5, 0.25).Write(_folder.PathOf("history.csv"));
        var earlier = new ReportedRun("earlier", HistoryFile.Read(_folder.PathOf("history.csv"))) { Settings = new Dictionary<string, string> { ["seed"] = "0", ["epochs"] = "2" } };

        HtmlReport.Write(Page, report.Run, earlier);

        string page = File.ReadAllText(Page).Replace("\n", "", StringComparison.Ordinal);
        Assert.Contains("<th>val/loss</th><td><b>2.0000</b> <small>best 1.0000 in epoch 2</small></td><td><b>0.2500</b></td>", page, StringComparison.Ordinal);
        Assert.Contains("<th>val/Score@1</th><td><b>2.0000</b> <small>best 3.0000 in epoch 1</small></td><td></td>", page, StringComparison.Ordinal);
        Assert.Contains("""class="differs"><th>epochs</th><td>3</td><td>2</td>""", page, StringComparison.Ordinal);
        Assert.Contains("""class=""><th>seed</th>""", page, StringComparison.Ordinal);
        Assert.Matches("<h1>first .* earlier</h1>", page);
    }

    [Fact]
    public void A_failed_run_leaves_its_curves_and_a_finished_one_that_is_started_again_keeps_all()
    {
        TrainLoop<SupervisedBatch> Loop() => Runs.Classifying([new HtmlReport(Page)], checkpoints: new(_folder.Root));

        Loop().CrashAfter(4);
        Assert.Matches("failed: TimeoutException(.|\n)*loss by step", File.ReadAllText(Page));
        Loop().Run();
        Loop().Run();
        Assert.Matches("completed; 2 epochs, 6 steps(.|\n)*loss by step(.|\n)*confusion matrix(.|\n)*worst samples", File.ReadAllText(Page));
    }

    [Fact]
    public void Without_paths_all_goes_into_the_experiment_whose_secrets_stay_out()
    {
        var experiment = new Experiment(_folder.Root, "project", "name") { Hyperparameters = { ["widths"] = new[] { 16, 3 }, ["password"] = "hunter2" } };

        Runs.Classifying([experiment, new HtmlReport(), new SavePlots(), new TensorBoardLogger()]).Run();

        string page = File.ReadAllText(Path.Combine(experiment.Folder!, "report.html"));
        Assert.Contains("[16,3]", page, StringComparison.Ordinal);
        Assert.DoesNotContain("hunter2", page, StringComparison.Ordinal);
        Assert.True(File.Exists(Path.Combine(experiment.Folder!, "plots/loss.svg")));
        Assert.Single(EventLog.Files(Path.Combine(experiment.Folder!, "tensorboard")));
    }

    [Fact]
    public void A_path_that_cannot_work_fails_before_the_first_step()
    {
        File.WriteAllText(_folder.PathOf("file"), "");
        foreach (Callback callback in new Callback[] { new HtmlReport(_folder.Root), new SavePlots(_folder.PathOf("file")), new TensorBoardLogger(_folder.PathOf("file")) })
        {
            TrainLoop<SupervisedBatch> loop = Runs.Classifying([callback]);
            StandardErrorOf(() => Refused(() => loop.Run(), _folder.Root));
            Assert.Equal(0, loop.Model.Progress.Step);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Reporting_changes_no_weight_and_leaks_no_tensor_even_if_the_disk_goes_away(bool diskFails)
    {
        string folder = _folder.PathOf("out");
        TrainLoop<SupervisedBatch> plain = Runs.Classifying([], epochs: 3), watched = Runs.Classifying(
            [new Dashboard(TextWriter.Null) { Redraws = true }, new SavePlots(folder), new TensorBoardLogger(folder), new HtmlReport($"{folder}/report.html")], epochs: 3);
        List<long> counts = [];
        watched.Pipeline.On(LoopEvent.EpochEnd, _ => counts.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount), int.MaxValue);
        watched.Pipeline.On(LoopEvent.TrainEnd, _ => counts.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount), int.MaxValue);
        watched.Pipeline.On(LoopEvent.TrainStart, _ => Directory.Move(folder, folder + (diskFails ? "-gone" : "-kept")), int.MaxValue);
        watched.Pipeline.On(LoopEvent.TrainStart, _ => File.WriteAllText(diskFails ? folder : folder + "-other", ""), int.MaxValue);

        plain.Run();
        string warnings = StandardErrorOf(() => Assert.Equal(RunOutcome.Completed, watched.Run().Outcome));

        Assert.Equal(plain.Model.Model.Weights(), watched.Model.Model.Weights());
        Assert.Single(counts.Distinct());
        Assert.Equal(diskFails ? "HtmlReport|SavePlots|TensorBoardLogger" : "", Regex.Matches(warnings, @"warning: (\w+)").Select(match => match.Groups[1].Value).Order().Joined());
    }

    [GeneratedRegex("=\"[^\"]*\"")]
    private static partial Regex Quotes();

    private string Worst() => Regex.Matches(File.ReadAllText(Page), "<div>is .*</figcaption>").Select(sample => Regex.Replace(sample.Value, " ?(<[^>]*>)+", " ").Trim()).Joined();

    /// <summary>The report of a model whose outputs are its inputs.</summary>
    private ReportedRun Reviewed(Tensor outputs, Tensor targets)
    {
        using var net = new Constant();
        using var model = new TopLevelModule<SupervisedBatch>(net, batch => batch.Output = batch.Input + (0 * net.call(batch.Input)), Optim.Sgd(0.1));
        var report = new HtmlReport(Page);
        new TrainLoop<SupervisedBatch>(Counting(1), model)
        {
            Losses = { ["sum"] = Loss.Of<SupervisedBatch>(batch => batch.Output.sum()) },
            Epochs = 1,
            Validation = new(new SupervisedDataset(outputs, targets), model) { BatchSize = 2 },
            Callbacks = { report },
        }.Run();
        return report.Run;
    }
}
