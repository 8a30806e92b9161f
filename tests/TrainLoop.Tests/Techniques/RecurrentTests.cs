using TorchSharp.Modules;
using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class RecurrentTests
{
    [Fact]
    public void Hidden_state_is_reset_between_phases_and_after_the_run()
    {
        var counter = new BatchCounter();
        TrainLoop<SupervisedBatch> loop = CountingLoop(counter, null, Every.Steps(3));
        loop.Run();

        // Three steps, a validation of two batches, the epoch's last step; two steps, a validation, two steps, a validation.
        Assert.Equal([0, 1, 2, 0, 1, 0, 0, 1, 0, 1, 0, 1, 0, 1], counter.Seen);
        Assert.Equal(0, counter.State);
        Refused(() => BusyLoop([new ResetHiddenState()]).Run(), "Sequential", "IResettable");
    }

    [Fact]
    public void Hidden_state_that_can_be_saved_survives_a_resume_in_the_middle_of_an_epoch()
    {
        using var folder = new TempFolder();
        CountingLoop(new(), folder.Root, Every.Epochs()).CrashAfter(6);
        Assert.Equal(CountingLoop(new(), null, Every.Epochs()).TrainedWeights(), CountingLoop(new(), folder.Root, Every.Epochs()).TrainedWeights());
    }

    [Fact]
    public void Activation_penalties_have_the_worked_values_in_training_only()
    {
        History history = Regularised(Floats(1, 2, 4).reshape(1, 3, 1));

        Close([7, 2.5, 7, 7 + 14 + 2.5, 7], new[] { "train/ar", "train/tar", "train/mse", "train/loss", "val/loss" }.Select(history.Latest));
        Assert.False(history.Contains("val/ar"));
    }

    [Fact]
    public void One_time_step_has_no_jumps_however_many_samples_there_are()
    {
        History history = Regularised(Floats(1, 2, 4).reshape(3, 1, 1));
        Close([7, 0], [history.Latest("train/ar"), history.Latest("train/tar")]);
    }

    [Fact]
    public void The_penalties_read_their_own_activations_and_train_the_model()
    {
        // With w = 1, AR is 2·w²·7/4 and TAR is w²·2.5, and the loss has no weight.
        using TopLevelModule<SupervisedBatch> model = RnnOutputs.Supervised(new Scaling(dropped: 0.5), Optim.Sgd(0.01));
        Tensor inputs = Floats(1, 2, 4).reshape(1, 3, 1);
        new TrainLoop<SupervisedBatch>(new SupervisedDataset(inputs, inputs), model) { Epochs = 1, Losses = { ["mse"] = Loss.MeanSquaredError(weight: 0) }, Callbacks = { new RnnRegularizer() } }.Run();

        Assert.Equal(1 - (0.01 * (7 + 5)), model.W(), 1e-6);
        Refused(() => BusyLoop([new RnnRegularizer()]).Run(), "RnnOutputs.Supervised");
    }

    private static History Regularised(Tensor inputs)
    {
        using TopLevelModule<SupervisedBatch> model = RnnOutputs.Supervised(new Scaling(dropped: 1), Optim.Sgd(0));
        var data = new SupervisedDataset(inputs, zeros_like(inputs));
        var loop = new TrainLoop<SupervisedBatch>(data, model)
        {
            Epochs = 3,
            Losses = Mse,
            Validation = new(data, model),
            Callbacks = { new RnnRegularizer(), new PgdAdversarialTraining(0) { Moves = 1 } },
        };
        loop.AssertNoLeak();
        return loop.History;
    }

    private static TrainLoop<SupervisedBatch> CountingLoop(BatchCounter counter, string? checkpoints, Every evaluateEvery)
    {
        TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(nn.Sequential(new Constant(), counter), Optim.Sgd(0.1));
        return new(Counting(4), model)
        {
            Epochs = 2,
            BatchSize = 1,
            Losses = Mse,
            Validation = new(Counting(2), model) { BatchSize = 1 },
            EvaluateEvery = evaluateEvery,
            Checkpoints = checkpoints is null ? null : new(checkpoints) { EverySteps = 1 },
            Callbacks = { new ResetHiddenState() },
        };
    }

    private sealed class BatchCounter() : nn.Module<Tensor, Tensor>(nameof(BatchCounter)), IResettable, IStateful
    {
        public long State { get; private set; } = 99;

        public List<long> Seen { get; } = [];

        public override Tensor forward(Tensor input)
        {
            Seen.Add(State);
            return input + State++;
        }

        public void Reset() => State = 0;

        public void SaveState(StateBag state) => state.Set("count", State);

        public void LoadState(StateBag state) => State = state.GetInt64("count");
    }

    private sealed class Scaling : nn.Module<Tensor, RnnOutputs>
    {
        private readonly Linear _layer = LinearOf([1]);
        private readonly double _dropped;

        public Scaling(double dropped)
            : base(nameof(Scaling))
        {
            _dropped = dropped;
            RegisterComponents();
        }

        public override RnnOutputs forward(Tensor input)
        {
            Tensor raw = _layer.call(input);
            return new(raw, [raw * 100, raw], [raw * 100, raw * _dropped]);
        }
    }
}
