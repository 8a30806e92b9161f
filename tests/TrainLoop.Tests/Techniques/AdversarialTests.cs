using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class AdversarialTests
{
    [Theory]
    [InlineData(1, 0.015)]
    [InlineData(2, 0.03)]
    [InlineData(3, 0.03)]
    public void Each_move_follows_the_gradient_s_sign_up_to_epsilon(int moves, double change) =>
        Close([1 + change, 1 - change, 1], Seen(new PgdAdversarialTraining { Moves = moves }, Matrix([1, 1, 1]), Matrix([-5])).Input);

    [Fact]
    public void A_move_is_the_given_share_of_epsilon() =>
        Close([1.02, 0.98, 1], Seen(new PgdAdversarialTraining(epsilon: 0.1) { Moves = 2, MoveShare = 0.1 }, Matrix([1, 1, 1]), Matrix([-5])).Input);

    [Fact]
    public void Float_targets_are_spared_also_when_they_are_the_input_or_out_of_range()
    {
        Tensor shared = Matrix([1, 0.01f, 7]);
        (double[] input, double[] target) = Seen(new PgdAdversarialTraining { Range = (0, 1.02) }, shared, shared, Loss.Of<SupervisedBatch>(batch => batch.Output * batch.Target.sum()));

        Close([1.02, 0, 7], input);
        Close([1, 0.01, 7], target);
        Close([1, 0.01, 7], shared.Numbers());
    }

    [Fact]
    public void A_metric_can_be_attacked_in_its_own_direction()
    {
        var attack = new PgdAdversarialTraining<SupervisedBatch> { Attacked = Metric.Of<SupervisedBatch>(batch => batch.Output, higherIsBetter: true), Inputs = batch => [batch.Input] };
        Close([0.97, 1.03, 1], Seen(attack, Matrix([1, 1, 1]), Matrix([-5])).Input);
    }

    [Fact]
    public void Only_the_picked_inputs_change()
    {
        var net = LinearOf([1]);
        var model = new TopLevelModule<Pair>(net, batch => batch.Sum = net.call(batch.Parts[0] + batch.Parts[1]));
        var loop = new TrainLoop<Pair>(Datasets.FromBatches(new[] { new Pair([Matrix([1]), Matrix([2])]) }), model)
        {
            Epochs = 1,
            Losses = { ["sum"] = Loss.Of<Pair>(batch => batch.Sum!) },
            Callbacks = { new PgdAdversarialTraining<Pair>(0.5) { Inputs = batch => [batch.Parts[1]] } },
        };
        Assert.Equal(3.5, loop.Run().History["train/loss"][0]);
    }

    [Fact]
    public void The_search_leaves_gradients_statistics_and_dropout_alone() =>
        Assert.Equal(BusyLoop([]).TrainedWeights(), BusyLoop([new PgdAdversarialTraining(0) { Moves = 2, AttackAtTest = true }]).TrainedWeights());

    [Fact]
    public void Validation_is_attacked_only_on_request()
    {
        History Run(bool atTest) => BusyLoop([new PgdAdversarialTraining(0.3) { Moves = 2, AttackAtTest = atTest }]).Run().History;
        (History clean, History attacked) = (Run(false), Run(true));

        Assert.Equal(clean["train/loss"], attacked["train/loss"]);
        Assert.All(clean["val/loss"].Zip(attacked["val/loss"]), pair => Assert.True(pair.Second > pair.First + 0.05));
    }

    [Fact]
    public void Mistakes_name_their_remedy()
    {
        Refused(() => BusyLoop([new PgdAdversarialTraining<SupervisedBatch> { Attacked = Metric.Accuracy() }]).Run(), "without a gradient");
        Refused(() => BusyLoop([new PgdAdversarialTraining<SupervisedBatch> { Inputs = batch => [batch.Input * 2] }]).Run(), "no float input");
        Refused(() => _ = new PgdAdversarialTraining { Range = (1, 0) }, "Range");
    }

    private static (double[] Input, double[] Target) Seen(ICallback<SupervisedBatch> attack, Tensor input, Tensor target, ILoss<SupervisedBatch>? loss = null)
    {
        var loop = new TrainLoop<SupervisedBatch>(Datasets.FromBatches(new[] { new SupervisedBatch(input, target) }), TopLevelModule.Supervised(LinearOf([2, -1, 0])))
        {
            Epochs = 1,
            Losses = { ["only"] = loss ?? Loss.MeanSquaredError() },
            Callbacks = { attack },
        };
        (double[], double[]) seen = default;
        loop.Pipeline.On(LoopEvent.ForwardEnd, (_, batch) => seen = (batch.Input.Numbers(), batch.Target.Numbers()));
        loop.Run();
        return seen;
    }

    private sealed class Pair(Tensor[] parts) : MiniBatch
    {
        public Tensor[] Parts { get; } = parts;

        public Tensor? Sum { get; set; }

        public override int Count => 1;
    }
}
