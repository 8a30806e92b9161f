using TorchSharp.PyBridge;

namespace TrainLoop.Tests;

/// <summary>Files go to and from programs that share no code with ours, and files of released formats keep opening.</summary>
public sealed class ExchangeTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Ours => _folder.PathOf("ours.safetensors");

    private string Theirs => _folder.PathOf("theirs.safetensors");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void PyTorch_reads_our_tensors_and_we_read_its_in_every_type()
    {
        string python = Outside.Python("torch", "python3-torch");
        Dictionary<string, ScalarType> types = new()
        {
            ["F64"] = float64,
            ["F32"] = float32,
            ["F16"] = float16,
            ["BF16"] = bfloat16,
            ["I64"] = int64,
            ["I32"] = int32,
            ["I16"] = int16,
            ["I8"] = int8,
            ["U8"] = uint8,
            ["BOOL"] = ScalarType.Bool,
            ["C64"] = complex64,
        };
        Tensor values = Longs(0, 1, 2, 3, 100, 0).reshape(2, 3);
        using var net = new Buffers();
        foreach ((string name, ScalarType type) in types)
            net.register_buffer(name, values.to(type).clone());
        using var model = TopLevelModule.Supervised(net);
        model.Save(Ours, weightsOnly: true);

        (int exitCode, _, string error) = Outside.Run(python, Repository.PathOf("tests/TrainLoop.Tests/Reference/exchange.py"), Ours, Theirs);
        Assert.True(exitCode == 0, error);
        model.Load(Theirs);

        Assert.Equal(SafetensorsTypes.Names.Split(", ").Order(), types.Keys.Order());
        Assert.All(types, type => Assert.True(values.flip(0, 1).to(type.Value).Equals(net.get_buffer(type.Key)!)));
    }

    [Fact]
    public void Another_safetensors_library_reads_and_writes_our_weights()
    {
        using var ours = nn.Sequential(nn.Linear(4, 3), nn.BatchNorm1d(3));
        using var theirs = nn.Sequential(nn.Linear(4, 3), nn.BatchNorm1d(3));
        using var model = TopLevelModule.Supervised(ours);
        model.Save(Ours, weightsOnly: true);
        theirs.load_safetensors(Ours);
        Assert.Equal(ours.Weights(), theirs.Weights());

        theirs.call(randn(5, 4));
        theirs.save_safetensors(Theirs);
        model.Load(Theirs);
        Assert.Equal(theirs.Weights(), ours.Weights());
    }

    [Fact]
    public void A_tied_weight_may_be_stored_under_one_name()
    {
        using var single = nn.Sequential(nn.Linear(2, 2, hasBias: false));
        single.save_safetensors(Theirs);
        TorchSharp.Modules.Linear shared = nn.Linear(2, 2, hasBias: false);
        using var model = TopLevelModule.Supervised(nn.Sequential(shared, shared));
        model.Load(Theirs);
        Assert.Equal(single.Weights(), shared.Weights());
    }

    [Fact]
    public void A_checkpoint_of_format_1_resumes()
    {
        const string Name = "checkpoint-000000003.safetensors";
        File.Copy(Repository.PathOf($"tests/TrainLoop.Tests/Reference/format-1/{Name}"), _folder.PathOf(Name));
        TrainLoop<SupervisedBatch> resumed = FormatSample(_folder.Root), straight = FormatSample(_folder.PathOf("straight"));
        List<string> seen = resumed.WatchBatches();

        StandardErrorOf(() => resumed.Run());
        straight.Run();

        // The order pins the random streams, which a stored position relies on.
        Assert.Equal("3 2|3 1|2 0", seen.Joined());
        Close(straight.Model.Model.Weights(), resumed.Model.Model.Weights());
        Assert.Equal(straight.History.Names, resumed.History.Names);
        Close(straight.History.Entries.Select(entry => entry.Value), resumed.History.Entries.Select(entry => entry.Value), 1e-5);
        Close(straight.History.Steps.Select(step => step.SmoothedLoss), resumed.History.Steps.Select(step => step.SmoothedLoss), 1e-5);
        Assert.Equal(3, HistoryFile.Read(_folder.PathOf("history.csv"))["val/loss"].Count);
    }

    [Fact]
    public void A_history_of_format_1_opens() => Assert.Equal(
        [new("train/loss", 0, 2, 1.5), new("val/loss", 0, 2, double.NaN)], HistoryFile.Read(Repository.PathOf("tests/TrainLoop.Tests/Reference/format-1/history.json")).Entries);

    /// <summary>The run whose third step, in the middle of its second epoch, the stored checkpoint holds.</summary>
    private static TrainLoop<SupervisedBatch> FormatSample(string folder)
    {
        TopLevelModule<SupervisedBatch> model = OneNumber(Optim.AdamW(0.5), Schedule.Cosine());
        return new(Counting(4), model)
        {
            Epochs = 3,
            BatchSize = 2,
            Losses = Mse,
            Metrics = { ["target"] = MeanTarget },
            Validation = new(Targets(1), model),
            Checkpoints = new(folder) { EverySteps = 1 },
            Callbacks =
            {
                new EarlyStopping(patience: 5), new CsvLogger(Path.Combine(folder, "history.csv")),
                new BestSaver(Path.Combine(folder, "best")) { Keep = 2 }, new LatestSaver(Path.Combine(folder, "latest")),
            },
        };
    }

    private sealed class Buffers() : nn.Module<Tensor, Tensor>(nameof(Buffers))
    {
        public override Tensor forward(Tensor input) => input;
    }
}
