using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class CollectingTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Csv => _folder.PathOf("out/predictions.csv");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Batches_are_kept_as_detached_copies_until_the_next_run()
    {
        using var data = new CollectData();
        TrainLoop<SupervisedBatch> Loop() => new(Targets(1, 3), OneNumber()) { Epochs = 1, BatchSize = 1, Shuffle = false, Losses = Mse, Callbacks = { data } };
        Loop().Run();
        Tensor earlier = data.Batches[0].Tensors["Input"];
        Loop().Run();

        Assert.True(earlier.IsInvalid);
        Close([1, 2.8 * 2.8], data.Batches.Select(batch => batch.Loss));
        // The output is a view of the weight, which has moved since.
        Close([0, 0.2], data.Batches.SelectMany(batch => batch.Tensors["Output"].Numbers()));
        Assert.Equal([1, 3], data.Batches.SelectMany(batch => batch.Tensors["Target"].Numbers()));
        Assert.DoesNotContain(data.Batches, batch => batch.Tensors["Output"].requires_grad);
    }

    [Fact]
    public void A_cap_keeps_the_latest_batches()
    {
        using var data = new CollectData(maxBatches: 4);
        BusyLoop([data]).Run();
        Assert.Equal([(Phase.Train, 2, 5L), (Phase.Validation, 2, 0), (Phase.Validation, 2, 1), (Phase.Validation, 2, 2)], data.Batches.Select(batch => (batch.Phase, batch.Epoch, batch.BatchIndex)));
    }

    [Fact]
    public void Predictions_are_fetched_in_dataset_order_and_leave_the_run_as_it_is()
    {
        using var fetch = new FetchPredictions(Split.Train) { Options = new() { IncludeInputs = true }, Decode = output => output.argmax(1) };
        (TrainLoop<SupervisedBatch> plain, TrainLoop<SupervisedBatch> loop) = (BusyLoop([]), BusyLoop([fetch, new EarlyStopping("val/loss", patience: 3)]));
        Assert.True(loop.DryRun().Passed);
        Assert.Null(fetch.Latest);
        plain.Run();
        loop.AssertNoLeak();

        Assert.Equal(plain.History.Entries, loop.History.Entries);
        Assert.Equal(plain.Model.Progress, loop.Model.Progress);
        Assert.Equal(Blobs(24).Inputs.Numbers(), fetch.Latest!["Input"].Numbers());
        Assert.Equal(plain.Predict(Split.Train).Output.argmax(1).Numbers(), fetch.Decoded!.Numbers());
        Refused(() => BusyLoop([new FetchPredictions(Split.Test)]).Run(), "no Test");
    }

    [Fact]
    public void Other_data_can_be_fetched_and_listed_callbacks_do_not_hear_the_pass()
    {
        (PassCounter listed, PassCounter other) = (new(), new());
        TrainLoop<SupervisedBatch> loop = BusyLoop([listed, other, new FetchPredictions { Suspended = { listed } }]);
        var elsewhere = new FetchPredictions(new EvalLoop<SupervisedBatch>(Blobs(7), loop.Model).Predict);
        loop.Callbacks.Add(elsewhere);
        loop.Run();

        Assert.Equal((3, 6), (listed.Passes, other.Passes));
        Assert.Equal([7, 3], elsewhere.Latest!.Output.shape);
    }

    [Fact]
    public void Each_pass_replaces_the_file_of_predictions()
    {
        using var culture = new CultureScope("de-DE");
        TopLevelModule<SupervisedBatch> model = OneNumber(Optim.Sgd(0.25));
        new TrainLoop<SupervisedBatch>(Targets(1), model)
        {
            Epochs = 2,
            Losses = Mse,
            Validation = new(Targets(0.1f, -2, 3), model) { BatchSize = 2 },
            Test = new(Targets(9), model),
            Callbacks = { new SavePredictions(Csv, Split.Validation), new SavePredictions(_folder.PathOf("last.csv")) },
        }.Run();

        Assert.Equal("id,prediction,target\n0,0.75,0.1\n1,0.75,-2\n2,0.75,3\n", File.ReadAllText(Csv));
        Assert.Equal("id,prediction,target\n0,0.75,9\n", File.ReadAllText(_folder.PathOf("last.csv")));
    }

    [Fact]
    public void Rows_of_any_width_get_columns_and_ready_made_batches_get_numbers()
    {
        SupervisedBatch[] batches = [new(Matrix([1, 2]), Longs(long.MaxValue)), new(Matrix([3, float.NaN, 5], [6, 7, 8]), Longs(0, 1))];
        new EvalLoop<SupervisedBatch>(Datasets.FromBatches(batches), TopLevelModule.Supervised(nn.Identity())) { Callbacks = { new SavePredictions(Csv) } }.Run();

        Assert.Equal(["id,prediction_0,prediction_1,prediction_2,target", "0,1,2,,9223372036854775807", "1,3,NaN,5,0", "2,6,7,8,1"], File.ReadAllLines(Csv));
    }

    [Fact]
    public void Ids_stay_text_in_a_spreadsheet()
    {
        var saver = new SavePredictions(Csv) { Decode = output => output.argmax(1), TargetMember = null };
        new EvalLoop<SupervisedBatch>(new Named("=1+1", "a,\"b\""), TopLevelModule.Supervised(nn.Identity())) { Callbacks = { saver } }.Run();

        Assert.Equal(["id,prediction", "'=1+1,1", "\"a,\"\"b\"\"\",1"], File.ReadAllLines(Csv));
    }

    [Fact]
    public void A_wrong_path_or_member_is_named()
    {
        Refused(() => BusyLoop([new SavePredictions(_folder.Root)]).Run(), "SavePredictions", "folder");
        Refused(() => BusyLoop([new SavePredictions(Csv) { Member = "Logits" }]).Run(), "'Logits'", "'Output'");
        Refused(() => BusyLoop([new SavePredictions(Csv) { Decode = output => output.mean() }]).Run(), "first axis");
    }

    private sealed class PassCounter : Callback
    {
        public int Passes { get; private set; }

        public override void OnEvalStart(IRunContext run) => Passes++;
    }

    private sealed class Named(params string[] names) : Dataset<SupervisedDatum, SupervisedBatch>
    {
        public override long Count => names.Length;

        public override SupervisedDatum Get(long index, Random random) => new(Floats(0, 1), Floats(0));

        public override object IdOf(long index) => names[index];
    }
}
