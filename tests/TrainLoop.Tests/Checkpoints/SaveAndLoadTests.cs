namespace TrainLoop.Tests;

public sealed class SaveAndLoadTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string File1 => _folder.PathOf("new/folder/model.safetensors");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_loaded_model_trains_on_as_the_saved_one_does()
    {
        using TopLevelModule<SupervisedBatch> saved = Trained(Model(), steps: 3), loaded = Model();
        saved.Save(File1);

        using (NewDisposeScope())
            loaded.Load(File1);

        Assert.Equal(saved.Progress, loaded.Progress);
        Assert.Equal(Trained(saved, steps: 9).Model.Weights(), Trained(loaded, steps: 9).Model.Weights());
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void Weights_alone_start_at_step_0(bool savesWeightsOnly, bool loadsWeightsOnly)
    {
        using TopLevelModule<SupervisedBatch> saved = Trained(Model(), steps: 3), loaded = Model();
        saved.Save(File1, savesWeightsOnly);
        loaded.Load(File1, weightsOnly: loadsWeightsOnly);
        Assert.Equal(saved.Model.Weights(), loaded.Model.Weights());
        Assert.Equal(new TrainingProgress(), loaded.Progress);
    }

    [Fact]
    public void A_model_without_an_optimizer_can_predict_from_any_checkpoint_but_not_train_on_in_silence()
    {
        using TopLevelModule<SupervisedBatch> saved = Trained(Model(), steps: 3), plain = TopLevelModule.Supervised(Classifier(noisy: true));
        saved.Save(File1);

        plain.Load(File1);

        Assert.Equal([2, 3], new EvalLoop<SupervisedBatch>(Blobs(2), plain).Predict().Output.shape);
        Assert.Equal(saved.Model.Weights(), plain.Model.Weights());
        Refused(() => Trained(plain, steps: 4), "AdamW", "weights only");
    }

    [Fact]
    public void Strict_loading_names_the_differences_and_lenient_loading_returns_them()
    {
        using TopLevelModule<SupervisedBatch> saved = TopLevelModule.Supervised(nn.Sequential(("a", nn.Linear(1, 1)), ("b", nn.Linear(1, 1, hasBias: false))));
        using TopLevelModule<SupervisedBatch> other = TopLevelModule.Supervised(nn.Sequential(("a", nn.Linear(1, 1)), ("c", nn.Linear(1, 1, hasBias: false))));
        saved.Save(File1);
        double[] before = other.Model.Weights();

        Refused(() => other.Load(File1), File1, "lacks 'c.weight'", "lacks 'b.weight'");
        Assert.Equal(before, other.Model.Weights());
        LoadResult result = other.Load(File1, strict: false);

        Assert.Equal(["c.weight", "b.weight"], [.. result.MissingKeys, .. result.UnexpectedKeys]);
        Assert.Equal([.. saved.Model.Weights()[..2], before[2]], other.Model.Weights());
    }

    [Fact]
    public void A_shape_that_could_be_broadcast_is_refused_even_when_lenient()
    {
        TopLevelModule.Supervised(nn.Linear(4, 1, hasBias: false)).Save(File1);
        Refused(() => TopLevelModule.Supervised(nn.Linear(4, 2, hasBias: false)).Load(File1, strict: false), "[1, 4]", "[2, 4]");
    }

    [Fact]
    public void Weights_of_another_precision_or_layout_are_converted()
    {
        using var net = nn.Linear(2, 2, hasBias: false, dtype: ScalarType.Float16);
        net.weight = nn.Parameter(Floats(1, 2, 3, 4).reshape(2, 2).to(ScalarType.Float16).t());
        TopLevelModule.Supervised(net).Save(File1);
        using var model = TopLevelModule.Supervised(nn.Linear(2, 2, hasBias: false));
        model.Load(File1);
        Assert.Equal([1, 3, 2, 4], model.Model.Weights());
    }

    [Fact]
    public void A_missing_file_or_a_folder_is_named()
    {
        Assert.Contains(File1, Assert.Throws<FileNotFoundException>(() => Model().Load(File1)).Message, StringComparison.Ordinal);
        Refused(() => Model().Load(_folder.Root), "folder", "FindLatest");
    }

    [Fact]
    public void Every_kind_of_state_comes_back_exactly_in_any_locale()
    {
        using var culture = new CultureScope("sv-SE");
        double[] numbers = [-0.1, 1e-320, -0.0, double.NaN, double.NegativeInfinity, Math.PI];
        using StateBag state = new(), weights = new(), back = new();
        foreach ((int index, double number) in numbers.Index())
            state.Set($"a/{index}", number);
        state.Set("whole", long.MinValue);
        state.Set("text: \"µ\"", "int:\n=日本");
        state.Section("a").Set("truth", true);
        state.Set("bits", ulong.MaxValue - 1);
        state.SetBytes("none", []);
        SnapshotWriter.Write(File1, weights, state);

        using var file = new SnapshotReader(File1);
        file.ReadState(back);

        Assert.Equal(numbers.Select(number => $"{number:R}"), numbers.Select((_, index) => $"{back.Section("a").GetDouble($"{index}"):R}"));
        Assert.Equal((long.MinValue, "int:\n=日本", true, 0), (back.GetInt64("whole"), back.GetString("text: \"µ\""), back.GetBoolean("a/truth"), back.GetBytes("none").Length));
        Assert.Equal(ulong.MaxValue - 1, back.GetUInt64("bits"));
        Refused(() => back.Section("a").GetInt64("typo"), "'a/typo'", "'truth'");
        Refused(() => back.GetString("whole"), "Int64", "String");
    }

    private static TopLevelModule<SupervisedBatch> Model() => TopLevelModule.Supervised(Classifier(noisy: true), Optim.AdamW(0.05), Schedule.Cosine(9));

    private static TopLevelModule<SupervisedBatch> Trained(TopLevelModule<SupervisedBatch> model, int steps)
    {
        new TrainLoop<SupervisedBatch>(Blobs(16), model) { Steps = steps, BatchSize = 4, Losses = CrossEntropy }.Run();
        return model;
    }
}
