namespace TrainLoop.Tests;

public sealed class FineTuningTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly nn.Module<Tensor, Tensor> _pretrained = nn.Sequential(("body", Body()), ("head", nn.Linear(8, 10)));

    public FineTuningTests()
    {
        using var model = TopLevelModule.Supervised(_pretrained);
        new TrainLoop<SupervisedBatch>(Blobs(8), model) { Losses = CrossEntropy }.Run();
        model.Save(Saved);
    }

    private string Saved => _folder.PathOf("pretrained.safetensors");

    public void Dispose()
    {
        _pretrained.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public void A_new_head_learns_on_a_frozen_body_under_other_names()
    {
        using var net = new Tuned();
        string path = Saved;
        double[] head = net.Head.Weights();
        using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-3));
        model.Load(path, rename: name => $"_{name}", skip: name => name.StartsWith("_head.", StringComparison.Ordinal));
        net.Body.Freeze();
        Assert.Equal(head, net.Head.Weights());
        Assert.Equal(0, model.Progress.Step);

        new TrainLoop<SupervisedBatch>(Blobs(8), model) { Losses = CrossEntropy, Callbacks = { new FreezeBatchNorm() } }.Run();

        Assert.Equal(_pretrained.children().First().Weights(), net.Body.Weights());
        Assert.NotEqual(head, net.Head.Weights());
    }

    [Fact]
    public void Errors_point_to_rename_and_skip_and_what_is_not_skipped_stays_strict()
    {
        using var model = TopLevelModule.Supervised(new Tuned());
        double[] before = model.Model.Weights();

        Refused(() => model.Load(Saved), "'_body.0.weight'", "rename");
        Refused(() => model.Load(Saved, rename: name => $"_{name}"), "'_head.weight'", "[10, 8]", "skip");
        Refused(() => model.Load(Saved, skip: name => name.Contains("head", StringComparison.Ordinal)), "does not fit");
        Refused(() => model.Load(Saved, rename: _ => "same"), "renamed to 'same', as another is");
        Refused(() => model.Load(Saved, rename: _ => null!), "renamed to null");
        Assert.Equal(before, model.Model.Weights());
    }

    [Fact]
    public void A_load_that_takes_nothing_warns()
    {
        using var model = TopLevelModule.Supervised(new Tuned());
        Assert.Matches("No weight was loaded.*lacks '_body.0.weight'.*model lacks '", StandardErrorOf(() => model.Load(Saved, strict: false)));
        Assert.Contains("All were skipped", StandardErrorOf(() => model.Load(Saved, skip: _ => true)), StringComparison.Ordinal);
    }

    [Fact]
    public void A_head_that_was_swapped_as_in_PyTorch_is_explained()
    {
        using var net = new Tuned();
        net.Head = nn.Linear(8, 3);
        Refused(() => new TrainLoop<SupervisedBatch>(Blobs(8), TopLevelModule.Supervised(net)) { Losses = CrossEntropy }.Run(), "Tuned.Head", "replaced after RegisterComponents()");
    }

    [Fact]
    public void A_file_of_torch_save_is_not_taken_for_a_bad_copy()
    {
        File.WriteAllBytes(Saved, [.. "PK\x03\x04"u8, .. new byte[60]]);
        string message = Assert.ThrowsAny<IOException>(() => TopLevelModule.Supervised(_pretrained).Load(Saved)).Message;
        Assert.EndsWith("as torch.save writes. Save the weights with safetensors.torch.save_file instead.", message, StringComparison.Ordinal);
    }

    private static TorchSharp.Modules.Sequential Body() => nn.Sequential(nn.Linear(4, 8), nn.BatchNorm1d(8));

    private sealed class Tuned : nn.Module<Tensor, Tensor>
    {
        private readonly nn.Module<Tensor, Tensor> _body = FineTuningTests.Body();
        private nn.Module<Tensor, Tensor> _head = nn.Linear(8, 3);

        public Tuned()
            : base(nameof(Tuned)) => RegisterComponents();

        public nn.Module Body => _body;

        public nn.Module<Tensor, Tensor> Head { get => _head; set => _head = value; }

        public override Tensor forward(Tensor input) => _head.call(_body.call(input));
    }
}
