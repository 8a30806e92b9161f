using TrainLoop.Inspection;

namespace TrainLoop.Reporting.Tests;

/// <summary>The examples of docs/reporting.md.</summary>
public sealed class ManualTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string _before = Environment.CurrentDirectory;

    public ManualTests() => Environment.CurrentDirectory = _folder.Root;

    public void Dispose()
    {
        Environment.CurrentDirectory = _before;
        _folder.Dispose();
    }

    [Fact]
    public void Each_output_is_one_callback()
    {
        TrainLoop<SupervisedBatch> other = Runs.Classifying([]);
        var loop = new TrainLoop<SupervisedBatch>(other.Dataset, other.Model)
        {
            Epochs = 1,
            Losses = CrossEntropy,
            Callbacks =
            {
                new Dashboard(),
                new TensorBoardLogger("runs/fashion"),
                new SavePlots("runs/fashion/plots"),
                new HtmlReport("runs/fashion/report.html"),
            },
        };
        TrainResult result = null!;
        StandardErrorOf(() => result = loop.Run());

        Plots.Loss(result.History).Save("loss.svg");
        Plots.Series(result.History, "train/loss", "train/ce").Save("parts.png");

        Assert.Superset(new HashSet<string> { "loss.svg", "parts.png", "runs/fashion/report.html", "runs/fashion/plots/loss.svg" }, _folder.Files().ToHashSet());
    }

    [Fact]
    public void Runs_are_compared()
    {
        Runs.Classifying([new CsvLogger("runs/old/history.csv")]).Run();
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([]);

        var report = new HtmlReport("runs/wide/report.html") { Classes = ["cat", "dog", "fox"], Hyperparameters = { ["width"] = 512 } };
        loop.Callbacks.Add(report);
        loop.Run();
        HtmlReport.Write("runs/comparison.html", report.Run, new ReportedRun("old", HistoryFile.Read("runs/old/history.csv")));

        Assert.Matches("<h1>wide .* old</h1>(.|\n)*<b>fox</b>(.|\n)*512", File.ReadAllText("runs/comparison.html"));
    }

    [Fact]
    public void A_producer_shows_its_own_pictures()
    {
        TrainLoop<SupervisedBatch> loop = Runs.Classifying([new TensorBoardLogger("runs")]);

        loop.Callbacks.Add(new ProduceMedia<SupervisedBatch>(new FirstInput()));
        loop.Run();

        Assert.Equal([1, 4], EventLog.Read("runs")["train/input"].Select(point => point.Step));
    }

    [Fact]
    public void An_attribution_is_shown()
    {
        using var net = nn.Sequential(nn.Flatten(), Classifier());
        Tensor image = rand(1, 2, 2);

        var page = new AttributionReport { Sign = AttributionSign.Positive, Classes = ["cat", "dog", "fox"] };
        using Attribution attribution = new IntegratedGradients().Explain(net, image);
        page.Add(image, attribution.Values, net.call(image.unsqueeze(0)).softmax(1), note: "a fox");
        page.Save("attributions.html");

        Assert.Matches("a fox(.|\n)*<th>dog</th>", File.ReadAllText("attributions.html"));
    }

    private sealed class FirstInput : IMediaProducer<SupervisedBatch>
    {
        public IEnumerable<MediaItem> Produce(IRunContext run, SupervisedBatch batch) =>
            run is { Phase: Phase.Train, BatchIndex: 0 } ? [MediaItem.FromImage("train/input", batch.Input[0], note: "after augmentation")] : [];
    }
}
