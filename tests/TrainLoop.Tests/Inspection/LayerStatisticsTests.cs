using TorchSharp.Modules;
using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class LayerStatisticsTests
{
    [Fact]
    public void By_default_every_leaf_with_parameters_is_hooked_in_every_batch_of_the_run_only()
    {
        var seen = new Seen();
        TrainLoop<SupervisedBatch> loop = BusyLoop([seen]);
        loop.Run();
        loop.Model.Model.eval();
        loop.Model.Forward(new(ones(2, 4), ones(2)));

        Assert.Equal(["0", "1", "4"], seen.Calls.Take(3).Select(call => call.Layer));
        Assert.Equal(3 * (6 + 3) * 3, seen.Calls.Count);
        Assert.DoesNotContain(seen.Calls, call => call.HasGraph);
    }

    [Fact]
    public void Options_choose_layers_batches_and_the_graph()
    {
        var seen = new Seen { AllLeaves = true, EveryIterations = 4, Detach = false };
        BusyLoop([seen]).Run();

        Assert.Equal(["0", "1", "2", "3", "4"], seen.Calls.Select(call => call.Layer).Distinct());
        Assert.Equal([0, 4, 8, 12, 16], seen.Calls.Where(call => call.Layer == "2").Select(call => call.Iteration));
        Assert.All(seen.Calls, call => Assert.True(call.HasGraph));
        Refused(() => BusyLoop([new Seen { Layers = [nn.Tanh()] }]).Run(), "Tanh", "part of the model");
    }

    [Fact]
    public void Backward_mode_gives_the_unscaled_gradient_by_the_output_even_before_a_layer_that_works_in_place()
    {
        Linear first = LinearOf([1], [-1]);
        var seen = new Seen { Backward = true, Layers = [first] };
        TrainLoop<SupervisedBatch> loop = OneStep(nn.Sequential(first, nn.ReLU(inplace: true), LinearOf([3, 5])), Matrix([2]), seen);
        loop.Pipeline.On(LoopEvent.StepStart, run => run.LossScale = 8);
        loop.Run();

        Assert.Equal([3, 0], Assert.Single(seen.Calls).Values);
    }

    [Fact]
    public void A_failed_forward_pass_leaves_no_hook()
    {
        (Linear first, Seen seen) = (LinearOf([1]), new Seen());
        Assert.Throws<TimeoutException>(() => OneStep(nn.Sequential(first, new FunctionLayer(_ => throw new TimeoutException())), Matrix([2]), seen).Run());
        first.call(Matrix([2]));
        Assert.Single(seen.Calls);
    }

    [Fact]
    public void Activation_statistics_have_the_worked_values()
    {
        var stats = new ActivationStats { Histograms = true };
        OneStep(nn.Sequential(LinearOf([-1], [0], [1], [4]), nn.ReLU(inplace: true)), Matrix([1]), stats).Run();

        ActivationRecord record = Assert.Single(stats.Records["0"]);
        Close([1, 2.1602, 0.5, 0.25], [record.Mean, record.StandardDeviation, record.LowShare, record.NearZeroShare], 1e-4);
        Assert.Equal(Enumerable.Range(0, 40).Select(bin => bin is 0 or 4 or 16 ? 1L : 0), record.Counts);
    }

    [Fact]
    public void The_shares_follow_a_given_threshold()
    {
        var stats = new ActivationStats { Threshold = 2 };
        OneStep(LinearOf([-3], [0], [1], [4]), Matrix([1]), stats).Run();

        ActivationRecord record = Assert.Single(Assert.Single(stats.Records.Values));
        Close([0.75, 0.5], [record.LowShare, record.NearZeroShare]);
    }

    [Fact]
    public void The_threshold_and_the_last_edge_are_included()
    {
        var stats = new ActivationStats { Histograms = true, Bins = 2 };
        OneStep(LinearOf([0.05f], [10], [10.5f], [5]), Matrix([1]), stats).Run();

        Assert.Equal(0.25, stats.Records[""][0].LowShare);
        Assert.Equal([1, 2], stats.Records[""][0].Counts);
    }

    [Fact]
    public void Gradient_statistics_have_the_worked_values_before_clipping_and_report_missing_ones()
    {
        (Linear first, Linear frozen) = (LinearOf([2, 2, 2, 2]), LinearOf([1]));
        frozen.weight.requires_grad = false;
        (GradientStats stats, Histograms histograms) = (new() { Bins = 3 }, new());
        TrainLoop<SupervisedBatch> loop = OneStep(nn.Sequential(first, frozen), Matrix([0, 0, 1, 3]), histograms);
        loop.Pipeline.On(LoopEvent.GradientsReady, _ => first.weight.grad!.zero_(), CallbackOrder.Loss);
        loop.Callbacks.Add(stats);
        loop.Run();

        GradientRecord record = Assert.Single(stats.Records["0.weight"]);
        Close([1, 1.2247, 0.5], [record.Mean, record.StandardDeviation, record.ZeroShare], 1e-4);
        Assert.Equal((false, true), (record.IsMissing, stats.Records["1.weight"][0].IsMissing));
        Assert.Equal(["gradients/0.weight", "weights/0.weight", "weights/1.weight"], histograms.All.Select(histogram => histogram.Name));
        Assert.Equivalent(new Histogram("gradients/0.weight", 0, 3, [2L, 1, 1], 4, 10), histograms.All[0], strict: true);
        Assert.Equal([0, 4, 0], histograms.All[1].Counts);
    }

    [Fact]
    public void Gradient_histograms_leave_out_what_is_not_finite()
    {
        (GradientStats stats, Histograms histograms) = (new() { Bins = 2 }, new());
        Linear layer = LinearOf([1, 1, 1]);
        TrainLoop<SupervisedBatch> loop = OneStep(layer, Matrix([1, 2, 3]), stats, histograms);
        loop.Pipeline.On(LoopEvent.BackwardEnd, _ => layer.weight.grad![0, 1] = tensor(float.NaN));
        loop.Run();

        Assert.True(double.IsNaN(stats.Records["weight"][0].Mean));
        Assert.Equal([1, 1], histograms.All[0].Counts);
    }

    [Fact]
    public void Gradient_statistics_follow_the_chosen_layers_and_steps()
    {
        TrainLoop<SupervisedBatch> loop = BusyLoop([]);
        var stats = new GradientStats(everySteps: 4) { Layers = [loop.Model.Model.children().Last()] };
        loop.Callbacks.Add(stats);
        loop.Run();

        Assert.Equal(["4.bias", "4.weight"], stats.Records.Keys.Order(StringComparer.Ordinal));
        Assert.Equal([0, 4, 8], stats.Records["4.bias"].Select(record => record.Step));
        Refused(() => BusyLoop([new GradientStats { Layers = [nn.Linear(1, 1)] }]).Run(), "Linear", "none of the model's parameters");
    }

    [Fact]
    public void Alternating_optimizers_share_the_numbers_of_steps_and_batches()
    {
        OptimizerPart Part(char layer) => new(Optim.Sgd(0.1), name => name[0] == layer) { Losses = ["ce"] };
        (ActivationStats activations, GradientStats gradients) = (new() { EveryIterations = 3 }, new(everySteps: 2));
        new TrainLoop<SupervisedBatch>(Blobs(6), TopLevelModule.Supervised(Classifier(), Optim.Alternating(Part('0'), Part('2'))))
        {
            Epochs = 1,
            BatchSize = 1,
            Accumulate = 2,
            Losses = CrossEntropy,
            Callbacks = { activations, gradients },
        }.Run();

        Assert.Equal([0, 0, 3, 3], activations.Records["0"].Select(record => record.Iteration));
        Assert.Equal(4, gradients.Records.Count);
        Assert.All(gradients.Records.Values, records => Assert.Equal([(0, false), (2, false)], records.Select(record => (record.Step, record.IsMissing))));
    }

    [Fact]
    public void Observers_change_no_weight_and_leak_no_tensor()
    {
        using var data = new CollectData(maxBatches: 2);
        TrainLoop<SupervisedBatch> loop = BusyLoop([new ActivationStats { Histograms = true }, new GradientStats(), new Seen { Backward = true, AllLeaves = true }, data]);
        loop.AssertNoLeak();
        Assert.Equal(BusyLoop([]).TrainedWeights(), loop.Model.Model.Weights());
    }

    [Fact]
    public void A_resumed_run_has_the_records_of_an_unbroken_one()
    {
        using var folder = new TempFolder();
        string Records(Action<TrainLoop<SupervisedBatch>> run, string? checkpoints)
        {
            (ActivationStats activations, GradientStats gradients) = (new() { Histograms = true }, new());
            run(BusyLoop([activations, gradients], checkpoints));
            return System.Text.Json.JsonSerializer.Serialize(new object[] { activations.Records, gradients.Records });
        }

        Records(loop => loop.CrashAfter(4), folder.Root);
        Assert.Equal(Records(loop => loop.Run(), null), Records(loop => loop.Run(), folder.Root));
    }

    private static TrainLoop<SupervisedBatch> OneStep(nn.Module<Tensor, Tensor> net, Tensor inputs, params ICallback<SupervisedBatch>[] callbacks) =>
        new(new SupervisedDataset(inputs, inputs), TopLevelModule.Supervised(net))
        {
            Epochs = 1,
            Losses = { ["sum"] = Loss.Of<SupervisedBatch>(batch => batch.Output.sum()) },
            Callbacks = callbacks,
        };

    private sealed class Seen : HookCallback
    {
        public List<(string Layer, long Iteration, double[] Values, bool HasGraph)> Calls { get; } = [];

        protected override void OnLayer(IRunContext run, string layer, Tensor value) => Calls.Add((layer, run.Progress.Iteration, value.Numbers(), value.requires_grad));
    }

    private sealed class Histograms : Callback, IHandle<Histogram>
    {
        public List<Histogram> All { get; } = [];

        public void Handle(IRunContext run, Histogram payload) => All.Add(payload);
    }
}
