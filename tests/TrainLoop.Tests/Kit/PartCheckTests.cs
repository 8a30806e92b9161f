using TrainLoop.Testing;
using static TrainLoop.Tests.CallbackCheckTests;

namespace TrainLoop.Tests;

/// <summary>Each check finds a faulty loss, metric or dataset, and says what to mend.</summary>
public sealed class PartCheckTests
{
    private static Tensor Outputs => linspace(-1, 2, 10).unsqueeze(1);

    private static Tensor Wanted => linspace(3, 0, 10).square().unsqueeze(1);

    [Fact]
    public void Sound_parts_pass()
    {
        manual_seed(1);
        Tensor outputs = randn(12, 3), labels = arange(12).remainder(3);
        new LossChecks(() => Loss.CrossEntropy(labelSmoothing: 0.1), outputs, labels).All();
        new MetricChecks(() => Metric.F1(), outputs, labels).All();
        new DatasetChecks<SupervisedBatch>(() => Tiny.Blobs()).All();

        new LossChecks(() => Loss.CrossEntropy(ignoreIndex: 1), outputs, labels).All();
        new LossChecks(() => Loss.MeanAbsoluteError(), outputs, outputs).All();
        new DatasetChecks<SupervisedBatch>(() => Generated.Augmented(30)).All();
    }

    [Fact]
    public void Double_precision_finds_a_small_error_in_the_gradient()
    {
        static LossChecks OffBy(double share) => new(() => Loss.Of<SupervisedBatch>(batch => batch.Output.exp() + (share * batch.Output.detach())), Outputs.to(ScalarType.Float64), Wanted);

        OffBy(0).HasCorrectGradient();
        Fails(OffBy(1e-3).HasCorrectGradient, "wrong gradient");
    }

    [Fact]
    public void Sums_roots_and_wrong_counts_depend_on_the_batch_size()
    {
        Fails(Checks(batch => batch.Output.sum()).IsSameForAnyBatchSize, "The loss depends on the batch size", "batches of 1", "never a sum");
        Fails(Checks(batch => batch.Output.square().mean().sqrt()).IsSameForAnyBatchSize, "Metric.OfArrays");
        Fails(Checks(batch => (batch.Output * batch.Target).sum() / batch.Target.sum().clamp_min(1)).IsSameForAnyBatchSize, "ItemCount");
        Fails(Checks(batch => batch.Output.log()).IsSameForAnyBatchSize, "is NaN");
    }

    [Fact]
    public void Wrong_gradients_are_found()
    {
        Fails(Checks(batch => batch.Output * batch.Output.detach()).HasCorrectGradient, "element 0", "-0.1,", "slope is -0.2.", "detach");
        Fails(Checks(batch => batch.Output.gt(0).to(ScalarType.Float64)).HasCorrectGradient, "no gradient");
        Fails(Checks(batch => where(batch.Output > 0, batch.Output.sqrt(), zeros_like(batch.Output))).HasCorrectGradient, "NaN", "Mask the inputs");
    }

    [Fact]
    public void Counting_items_from_the_output_is_found() => Fails(
        new LossChecks(() => Loss.Of<SupervisedBatch>(batch => batch.Output, itemCount: batch => batch.Output.numel()), Outputs, Wanted).CountsItemsBeforeForward, "from the targets");

    [Fact]
    public void Randomness_shared_state_and_changed_batches_are_found()
    {
        var shared = new Total();
        Fails(Checks(batch => batch.Output + randn(1)).IsRepeatable, "in a second pass", "random");
        Fails(Checks(batch => batch.Target.add_(1)).IsRepeatable, "changes the batch", "in-place");
        Fails(Checks(() => shared.Cleared()).IsRepeatable, "The metric is not repeatable", "second total", "Start");
    }

    [Fact]
    public void Totals_that_do_not_save_or_merge_are_found()
    {
        Checks(() => new Total()).All();
        Fails(Checks(() => new Unsaved(output => output.clone().DetachFromDisposeScope())).SurvivesResume, "Implement SaveState and Merge");
        Fails(Checks(() => new Total { Merging = (_, _) => 0 }).SurvivesResume, "restored midway", "whole total");
        Fails(Checks(() => new Total { Merging = (_, saved) => saved }).SurvivesResume, "does not merge", "add it");
    }

    [Fact]
    public void A_loss_must_save_its_own_state()
    {
        Fails(new LossChecks(() => new WarmingUp(), Outputs, Wanted).SurvivesResume, "IStateful");
        var checks = new LossChecks(() => new SavedWarmingUp(), Outputs, Wanted);
        checks.SurvivesResume();
        checks.IsRepeatable();
    }

    [Fact]
    public void Totals_that_keep_tensors_are_found()
    {
        Fails(Checks(batch => batch.Output.clone().DetachFromDisposeScope()).LeaksNoTensor, "5 more", "managed arrays");
        Fails(Checks(() => new Unsaved(output => output)).IsRepeatable, "disposed", "keep numbers");
    }

    [Fact]
    public void Faulty_datasets_are_found()
    {
        static DatasetChecks<SupervisedBatch> Of(Func<Func<long, Tensor>> create) => new(() => create() is var get ? new Generated(6, (row, _) => new(get(row), tensor(row))) : null!);
        static Func<long, Tensor> OwnRandom()
        {
            var random = new Random(1);
            return _ => tensor(random.NextDouble());
        }

        static Func<long, Tensor> Caching()
        {
            Dictionary<long, Tensor> cache = [];
            return row => cache.TryGetValue(row, out Tensor? kept) ? kept : cache[row] = tensor(row);
        }

        Fails(Of(() => _ => rand(2)).IsRepeatable, "Generated is not repeatable", "request.RandomFor");
        Fails(Of(OwnRandom).SurvivesResume, "no Random of your own");
        Fails(Of(() => row => tensor(row).DetachFromDisposeScope()).LeaksNoTensor, "12 more", "DetachFromDisposeScope");
        Fails(Of(Caching).IsRepeatable, "disposed", "DetachFromDisposeScope");
    }

    [Fact]
    public void Batches_must_be_their_samples_but_may_be_padded()
    {
        static DatasetChecks<SupervisedBatch> Of(Func<Tensor, Tensor> inputs) => new(() => new Loading(inputs));

        Fails(Of(rows => rows - rows.mean()).IsSameForAnyBatchSize, "sample 5", "whole dataset");
        Fails(Of(rows => rows.sort().Values).IsSameForAnyBatchSize, "order of request.Indices");
        Fails(Of(rows => rows.narrow(0, 0, 1)).IsSameForAnyBatchSize, "Count is 1 for 6 indices");
        Of(rows => arange(rows.max().item<float>() + 1).le(rows.unsqueeze(1))).All();
    }

    private static LossChecks Checks(Func<SupervisedBatch, Tensor> loss) => new(() => Loss.Of(loss), Outputs, Wanted);

    private static MetricChecks Checks(Func<IDatasetMetric<SupervisedBatch>> start) => new(() => new Starting(start), Outputs, Wanted);

    private sealed class Starting(Func<IDatasetMetric<SupervisedBatch>> start) : IMetric<SupervisedBatch>
    {
        public bool HigherIsBetter => true;

        public IDatasetMetric<SupervisedBatch> Start() => start();
    }

    private sealed class Total : IDatasetMetric<SupervisedBatch>
    {
        private double _sum;

        public Func<double, double, double> Merging { get; init; } = (own, saved) => own + saved;

        public Total Cleared()
        {
            _sum = 0;
            return this;
        }

        public void Update(SupervisedBatch batch) => _sum += batch.Target.Numbers().Sum();

        public double Compute() => _sum;

        public void SaveState(StateBag state) => state.Set("sum", _sum);

        public void Merge(StateBag state) => _sum = Merging(_sum, state.GetDouble("sum"));
    }

    private sealed class Unsaved(Func<Tensor, Tensor> keep) : IDatasetMetric<SupervisedBatch>
    {
        private readonly List<Tensor> _outputs = [];

        public void Update(SupervisedBatch batch) => _outputs.Add(keep(batch.Output));

        public double Compute() => _outputs.Sum(output => output.Numbers().Sum());
    }

    private sealed class SavedWarmingUp : WarmingUp, IStateful
    {
        public void SaveState(StateBag state) => state.Set("batches", Batches);

        public void LoadState(StateBag state) => Batches = state.GetInt32("batches");
    }

    private class WarmingUp : ILoss<SupervisedBatch>
    {
        protected int Batches { get; set; }

        public Tensor Compute(SupervisedBatch batch) => batch.Output * ++Batches;
    }

    private sealed class Loading(Func<Tensor, Tensor> inputs) : IDataset<SupervisedBatch>
    {
        public long Count => 6;

        public SupervisedBatch Load(BatchRequest request) => new(inputs(tensor(request.Indices.Select(row => (float)row).ToArray())), zeros(request.Indices.Count));
    }
}
