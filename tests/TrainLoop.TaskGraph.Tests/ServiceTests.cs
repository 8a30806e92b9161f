using System.Text.Json;
using TrainLoop.Reporting;
using TrainLoop.Storage;
using TrainLoop.Tracking;

namespace TrainLoop.TaskGraph.Tests;

public sealed class ServiceTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public ServiceTests() => set_num_threads(1);

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_tracker_gets_each_value_once_across_a_resume_and_then_the_model()
    {
        var notices = new Notices();
        using BusyGraph first = new(), second = new();
        using var cancellation = new CancellationTokenSource();
        GraphRunOptions Options(params Callback[] others) => new()
        {
            Checkpoints = new(_folder.PathOf("saves")),
            Callbacks = [new JsonLinesTracker(_folder.PathOf("run.jsonl")) { EverySteps = 1, LogModel = true, Predictions = 2 }, .. others],
        };

        Assert.Empty(StandardErrorOf(() =>
        {
            Assert.Equal(RunOutcome.Cancelled, first.Graph.Run(first.Tasks, Options(new CancelAt(150, cancellation)), cancellation.Token).Outcome);
            second.Graph.Run(second.Tasks, Options(notices));
        }));

        ILookup<string, JsonElement> lines = File.ReadLines(_folder.PathOf("run.jsonl")).Select(line => JsonElement.Parse(line)).ToLookup(line => $"{line.GetProperty("type")}");
        ILookup<string, (long Step, double Value)> values = lines["value"].ToLookup(line => $"{line.GetProperty("name")}", line => (line.GetProperty("step").GetInt64(), line.GetProperty("value").GetDouble()));
        History history = second.Graph.History;
        Assert.Single(lines["start"].Select(line => $"{line.GetProperty("run")}").Distinct());
        Assert.All(history.Names, name => Assert.Equal(history.EntriesOf(name).Select(entry => (entry.Step, entry.Value)), values[name]));
        Assert.Equal(Enumerable.Range(1, BusyGraph.TotalSteps), values["step/loss"].Select(value => (int)value.Step));
        Assert.Equal(["model/model.safetensors"], lines["artifact"].Select(line => $"{line.GetProperty("name")}"));
        Assert.Equal((RunOutcome.Completed, history.Latest("val/accuracy")), (notices.Latest!.Outcome, notices.Latest.Values["val/accuracy"]));
    }

    [Fact]
    public void A_mirrored_run_carries_on_from_an_empty_machine_with_its_reports()
    {
        using BusyGraph straight = new(), first = new(), second = new();
        using var cancellation = new CancellationTokenSource();
        GraphRunOptions Options(string machine, params Callback[] others) => new()
        {
            Checkpoints = new(_folder.PathOf($"{machine}/saves")),
            Callbacks = [new Experiment(_folder.PathOf(machine), "project", "graph"), new Mirror(new FolderStore(_folder.PathOf("store"))), new TensorBoardLogger(), new HtmlReport(), .. others],
        };
        straight.Graph.Run(straight.Tasks);

        Assert.Empty(StandardErrorOf(() =>
        {
            first.Graph.Run(first.Tasks, Options("first", new CancelAt(150, cancellation)), cancellation.Token);
            second.Graph.Run(second.Tasks, Options("second"));
        }));

        Assert.Equal(straight.Describe(), second.Describe());
        Assert.Equal((1, 1), (first.Calls, second.Calls));
        Assert.Contains("val/accuracy", File.ReadAllText(Assert.Single(Directory.GetFiles(_folder.PathOf("store"), "*.html", SearchOption.AllDirectories))));
    }

    private sealed class Notices : NotifierCallback
    {
        public Notice? Latest { get; private set; }

        protected override Task SendAsync(Notice notice, CancellationToken cancellationToken) => Task.FromResult(Latest = notice);
    }
}
