namespace TrainLoop.Tests;

public sealed class MiniBatchTests
{
    [Fact]
    public void MoveTo_reaches_nested_tensors_without_changing_the_containers_it_was_given()
    {
        List<Tensor> list = [ones(1)];
        var batch = new Nested { List = list };
        batch.Self = batch;

        batch.MoveTo(META);

        Tensor[] all = [batch.Plain, batch.Array[0], batch.List[0], batch.Fixed[0], batch.Named["KEY"][0], batch.Pair.Tensor, batch.Inner.Input, batch.Record.Value, (Tensor)batch.Boxed];
        Assert.All(all, moved => Assert.Equal(DeviceType.META, moved.device_type));
        Assert.Equal(DeviceType.CPU, list[0].device_type);
        Assert.Equal(DeviceType.CPU, batch.Layer.weight.device_type);
        Assert.Equal(3, batch.Count);
    }

    [Fact]
    public void A_batch_knows_its_rows_and_from_the_forward_pass_its_model()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Counting(5), model) { BatchSize = 3, Losses = Mse };
        List<int> counts = [];
        loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) => Assert.Null(batch.Model));
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) =>
        {
            Assert.Same(model.Model, batch.Model);
            Assert.Equal(batch.Target.Numbers(), batch.Indices.Select(index => (double)index));
            counts.Add(batch.Count);
        });

        loop.Run();

        Assert.Equal([3, 2], counts);
    }

    [Fact]
    public void An_output_that_is_not_there_yet_says_when_it_will_be() => Refused(() => _ = Batch(1).Output, "OnForwardEnd");

    [Fact]
    public void Losses_and_registered_modules_follow_the_model_to_its_device()
    {
        using var teacher = nn.Linear(1, 1);
        using var critic = nn.Bilinear(1, 1, 1);
        using var model = TopLevelModule.Supervised(nn.Linear(1, 1));
        model.Register(teacher);
        IOptimizer before = model.Optimizer;
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), model) { Losses = { ["critic"] = critic.AsLoss() } };

        model.MoveTo(META);
        loop.Place();

        Assert.All([teacher.weight, critic.weight, model.Optimizer.Groups[0].Parameters[0]], moved => Assert.Equal(DeviceType.META, moved.device_type));
        Assert.NotSame(before, model.Optimizer);
    }

    [Theory]
    [InlineData("gpu", "\"cuda\"")]
    [InlineData("", "\"cpu\"")]
    [InlineData("cuda:99", "absent")]
    public void A_wrong_device_is_refused(string device, string remedy) => Refused(() => OneNumber().To(device), $"'{device}'", remedy);

    private sealed record Holder(Tensor Value);

    private sealed class Nested : MiniBatch
    {
        public Tensor Plain { get; } = ones(3);
        public Tensor[] Array { get; } = [ones(1)];
        public required List<Tensor> List { get; init; }
        public IReadOnlyList<Tensor> Fixed { get; } = [ones(1), ones(1)];
        public Dictionary<string, Tensor[]> Named { get; } = new(StringComparer.OrdinalIgnoreCase) { ["key"] = [ones(1)] };
        public (string Name, Tensor Tensor) Pair { get; } = ("a", ones(1));
        public SupervisedBatch Inner { get; } = Batch(1);
        public Holder Record { get; } = new(ones(1));
        public object Boxed { get; } = ones(1);
        public TorchSharp.Modules.Linear Layer { get; } = nn.Linear(1, 1);
        public Nested? Self { get; set; }
    }
}
