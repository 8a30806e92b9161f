using System.Text;

namespace TrainLoop.Tests;

public sealed class MediaTests
{
    [Fact]
    public void A_producer_hears_each_phase_and_its_output_reaches_the_handlers_at_its_step()
    {
        var (producer, inbox) = (new Narrator(), new Inbox());
        Scripted.Loop([1, 2], [new ProduceMedia<SupervisedBatch>(producer), inbox], stepsPerValidation: 1, inOneEpoch: true).Run();

        Assert.Equal("Train|Validation|Validation|Test", producer.Started.Joined());
        Assert.Equal(
            "1 Train batch|1 Validation batch|1 Validation end|2 Train batch|2 Validation batch|2 Validation end|2 Train end|2 Test batch|2 Test end",
            inbox.Items.Select(heard => $"{heard.Step} {TextOf(heard.Item)}").Joined());
    }

    [Fact]
    public void The_seed_alone_chooses_the_sample_predictions()
    {
        string[] tables = Tables(batchSize: 7, seed: 1);

        Assert.Equal(5, Ids(tables[0]).Distinct().Count());
        Assert.Equal(Ids(tables[0]), Ids(tables[1]));
        Assert.Equal(Ids(tables[0]), Ids(Tables(batchSize: 50, seed: 1)[0]));
        Assert.NotEqual(Ids(tables[0]), Ids(Tables(batchSize: 7, seed: 2)[0]));
    }

    // The softmax of (0, ln 3) is (25%, 75%).
    [Fact]
    public void A_sample_shows_its_class_names_and_probability()
    {
        var batch = new SupervisedBatch(Floats(0.5f, -2).reshape(1, 2), Longs(0)) { Output = Floats(0, MathF.Log(3)).reshape(1, 2) };

        var sample = ShownSample.Of(SupervisedView.Of(batch)!, 0, 0, 4, "x", ["cat", "dog"]);

        Assert.Equal(("0.5 -2", "cat", "dog (75%)"), (sample.Input, sample.Target, sample.Prediction));
    }

    [Fact]
    public void Pictures_are_stretched_only_when_they_leave_the_range()
    {
        Assert.Equal([64, 64, 64, 128, 128, 128], Picture.Of(Floats(0.25f, 0.5f).reshape(1, 2)).Pixels);
        Assert.Equal([0, 64, 255], Picture.Of(Floats(-1, 0, 3).reshape(3, 1, 1)).Pixels);
        Assert.Equal([7, 7, 7], Picture.Of(tensor(new byte[] { 7 }).reshape(1, 1)).Pixels);
        Refused(() => MediaItem.FromImage("x", zeros(2, 4, 4)), "[2, 4, 4]", "1 or 3 channels");
    }

    private static string TextOf(MediaItem item) => Encoding.UTF8.GetString(item.Content.Span);

    private static string[] Ids(string table) => [.. table.TrimEnd().Split('\n').Skip(1).Select(row => row.Split('\t')[0])];

    private static string[] Tables(int batchSize, int seed)
    {
        using var model = TopLevelModule.Supervised(Classifier(), Optim.Sgd(0.1));
        var loop = new TrainLoop<SupervisedBatch>(Blobs(8), model) { Epochs = 2, Losses = CrossEntropy, Validation = new(Blobs(50), model) { BatchSize = batchSize } };
        var predictions = new SamplePredictions(5, seed);
        List<MediaItem> items = [];
        foreach (LoopEvent loopEvent in Enum.GetValues<LoopEvent>())
            loop.Pipeline.On(loopEvent, run => items.AddRange(predictions.Hear(run, loopEvent)));
        loop.Run();
        return [.. items.Select(TextOf)];
    }

    private sealed class Narrator : IMediaProducer<SupervisedBatch>
    {
        public List<string> Started { get; } = [];

        public void OnPhaseStart(IRunContext run) => Started.Add($"{run.Phase}");

        public IEnumerable<MediaItem> Produce(IRunContext run, SupervisedBatch batch) => [MediaItem.FromText("story", $"{run.Phase} batch")];

        public IEnumerable<MediaItem> OnPhaseEnd(IRunContext run) => [MediaItem.FromText("story", $"{run.Phase} end")];
    }

    private sealed class Inbox : Callback, IHandle<MediaItem>
    {
        public List<(long Step, MediaItem Item)> Items { get; } = [];

        public void Handle(IRunContext run, MediaItem payload) => Items.Add((run.Progress.Step, payload));
    }
}
