using System.Runtime.InteropServices;
using CsCheck;

namespace TrainLoop.Tests;

public sealed class LoaderTests
{
    [Fact]
    public void Each_pass_has_every_sample_once_in_an_order_that_only_the_seed_decides() =>
        Gen.Select(Gen.Int[12, 40], Gen.Int[1, 9], Gen.Int[0, 3], Gen.Int).Holds(25, sample =>
        {
            (int count, int batchSize, int workers, int seed) = sample;
            string[][] passes = [.. Order(count, batchSize, workers, seed).Chunk(count)];

            Assert.Equal([count, count], passes.Select(pass => pass.Distinct().Count()));
            Assert.NotEqual(passes[0], passes[1]);
            Assert.Equal(Order(count, 5, 0, seed), passes.SelectMany(pass => pass));
            Assert.NotEqual(Order(count, 5, 0, seed ^ 1), passes.SelectMany(pass => pass));
        });

    [Theory]
    [InlineData(false, "0 1|2 3|4")]
    [InlineData(true, "0 1|2 3")]
    public void A_short_last_batch_is_dropped_only_on_request(bool dropLast, string expected) =>
        Assert.Equal(expected, Seen(new(Counting(5), OneNumber()) { BatchSize = 2, Shuffle = false, DropLast = dropLast, Losses = Mse }));

    [Theory]
    [InlineData(0, 2, "0|1|2|0|1|2")]
    [InlineData(2, 2, "0|1|2|0|1|2")]
    [InlineData(1, 4, "0|1|2|0|1|2|0|1|2|0|1|2")]
    public void With_a_set_epoch_length_the_data_carries_on_across_epochs(int workers, int length, string expected)
    {
        IDataset<SupervisedBatch>[] sources = [Counting(3), Datasets.FromBatches(_ => Enumerable.Range(0, 3).Select(value => Batch(value)))];
        Assert.All(sources, data =>
            Assert.Equal(expected, Seen(new(data, OneNumber()) { Epochs = 3, IterationsPerEpoch = length, BatchSize = 1, Shuffle = false, Workers = workers, Losses = Mse })));
    }

    [Fact]
    public void A_dataset_is_told_epoch_pass_and_purpose()
    {
        var data = new Spy();
        using var model = OneNumber();
        new TrainLoop<SupervisedBatch>(data, model) { Epochs = 2, IterationsPerEpoch = 2, BatchSize = 1, Workers = 1, Losses = Mse, Test = new(data, model) }.Run();
        Assert.Equal([(0, 0, true), (0, 0, true), (1, 0, true), (1, 1, true), (1, 0, false)], data.Requests.Select(request => (request.Epoch, request.Pass, request.IsTraining)));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public void A_stream_of_unknown_length_is_trained_on_to_its_end(int workers)
    {
        using var model = OneNumber();
        var stream = Datasets.FromBatches(pass => Enumerable.Range(0, 3 - pass).Select(_ => Batch(1)));
        var loop = new TrainLoop<SupervisedBatch>(stream, model) { Epochs = 2, Accumulate = 2, Workers = workers, Losses = Mse };

        loop.Run();

        Assert.Equal((null, 3, 5), (loop.TotalSteps, model.Progress.Step, model.Progress.Iteration));
        Assert.Equal(0.488, model.W(), 1e-6);
    }

    [Theory]
    [InlineData(false, 0), InlineData(true, 0), InlineData(false, 1), InlineData(true, 1)]
    public void What_a_loader_makes_at_its_start_lasts_for_the_pass_and_for_a_step_that_goes_beyond_it(bool isIterator, int workers)
    {
        static SupervisedBatch[] AtOnce(int pass) => [.. Floats(pass, 5, 6).split(1).Select(part => new SupervisedBatch(part.clone(), part.clone()))];
        static IEnumerable<SupervisedBatch> OneByOne(int pass)
        {
            Tensor all = Floats(pass, 5, 6);
            for (int row = 0; row < 3; row++)
                yield return new(all.narrow(0, row, 1), all.narrow(0, row, 1));
        }

        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> Loop(int steps) => new(Datasets.FromBatches(pass => isIterator ? OneByOne(pass) : AtOnce(pass)), OneNumber())
        {
            Steps = steps,
            IterationsPerEpoch = 20,
            Accumulate = 2,
            Workers = workers,
            Losses = Mse,
            Checkpoints = new(folder.Root),
        };

        Assert.Equal("0|5|6|1", Seen(Loop(2)));
        Assert.Equal("5|6|2|5", Seen(Loop(4)));
    }

    [Fact]
    public void It_ends_with_the_pass()
    {
        List<Tensor> made = [];
        var data = Datasets.FromBatches(_ =>
        {
            Assert.All(made, earlier => Assert.True(earlier.IsInvalid));
            made.Add(Floats(1, 2));
            return made[^1].split(1).Select(part => new SupervisedBatch(part, part));
        });

        Assert.Equal("1|2|1|2", Seen(new(data, OneNumber()) { Epochs = 2, Losses = Mse }));
        Assert.Equal([true, true], made.Select(tensor => tensor.IsInvalid));
    }

    [Fact]
    public void A_loader_that_keeps_later_tensors_is_told_how()
    {
        static TrainLoop<SupervisedBatch> Loop(Func<Tensor, Tensor> keep) => new(Datasets.FromBatches(_ => Enumerable.Range(0, 2)
            .Select(file => keep(Floats(file, 5))).SelectMany(file => Enumerable.Range(0, 2).Select(row => new SupervisedBatch(file[row].view(1), file[row].view(1))))), OneNumber())
        { Losses = Mse };

        Refused(() => Seen(Loop(file => file)), "batch 3", "DetachFromDisposeScope");
        Assert.Equal("0|5|1|5", Seen(Loop(file => file.DetachFromDisposeScope())));
    }

    [Fact]
    public void Ready_made_batches_survive_the_epoch_unchanged()
    {
        SupervisedBatch batch = Batch(1, 2);
        var loop = new TrainLoop<SupervisedBatch>(Datasets.FromBatches([batch]), OneNumber()) { Epochs = 2, Losses = Mse };
        loop.Pipeline.On(LoopEvent.BatchStart, (_, each) => each.Target *= 2, order: -1);

        Assert.Equal("2 4|2 4", Seen(loop));
        Assert.Equal([1, 2], batch.Target.Numbers());
    }

    [Fact]
    public void A_sampler_that_listens_can_reweight_the_next_pass() =>
        Assert.Equal("0 1|2|2 2|2", Seen(new(Counting(3), OneNumber(Optim.Sgd(0))) { Epochs = 2, BatchSize = 2, Workers = 2, Sampler = new Hardest(), Losses = Mse }));

    [Fact]
    public void A_batch_sampler_makes_its_own_batches()
    {
        Assert.Equal("2|0 1 1", Seen(new(Counting(3), OneNumber()) { Sampler = new Fixed(2, [2], [0, 1, 1]), Losses = Mse }));
        Refused(() => Seen(new(Counting(3), OneNumber()) { Sampler = new Fixed(1, [3]), Losses = Mse }), "Sampler", "[3]", "0 to 2");
        Refused(() => Seen(new(Counting(3), OneNumber()) { Sampler = new Fixed(2, [1]), Losses = Mse }), "Sampler", "2 batches");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void An_error_in_a_row_reaches_the_caller_with_its_index_and_ends_the_run(int workers)
    {
        var threads = new System.Collections.Concurrent.ConcurrentBag<Thread>();
        var data = new Generated(40, (index, _) =>
        {
            threads.Add(Thread.CurrentThread);
            return index == 17 ? throw new IOException("unreadable") : new(zeros(1), zeros(1));
        });
        using var model = OneNumber();
        var recorder = new Recorder();
        var loop = new TrainLoop<SupervisedBatch>(data, model) { BatchSize = 4, Shuffle = false, Workers = workers, Losses = Mse, Callbacks = { recorder } };

        var error = Assert.Throws<DataLoadException>(() => loop.Run());

        Assert.Equal([17], error.Indices);
        Assert.Contains("row 17: unreadable", error.Message, StringComparison.Ordinal);
        Assert.IsType<IOException>(error.InnerException);
        Assert.Equal((4, "TrainEnd!"), (model.Progress.Step, recorder.Events[^1]));
        Assert.DoesNotContain(threads, thread => thread.IsAlive && thread != Thread.CurrentThread);
    }

    [Fact]
    public void A_tensor_that_the_dataset_cached_without_detaching_gets_the_remedy()
    {
        Tensor? cache = null;
        var data = new Generated(2, (_, _) => new(cache ??= zeros(1), zeros(1)));
        Refused(() => Seen(new(data, OneNumber()) { BatchSize = 1, Losses = Mse }), "DetachFromDisposeScope");
    }

    [Fact]
    public void A_stream_that_can_be_read_only_once_is_refused_in_the_second_pass()
    {
        var queue = new Queue<SupervisedBatch>([Batch(1)]);
        var once = Datasets.FromBatches(_ => queue.TryDequeue(out SupervisedBatch? batch) ? new[] { batch } : []);
        Refused(() => Seen(new(once, OneNumber()) { Epochs = 2, Losses = Mse }), "pass 1", "afresh");
    }

    [Fact]
    public void Tensors_from_managed_arrays_get_aligned_storage()
    {
        var loop = new TrainLoop<SupervisedBatch>(Datasets.FromBatches(_ => Enumerable.Range(1, 30).Select(length => Batch(new float[length]))), OneNumber()) { Losses = Mse };
        List<long> offsets = [];
        loop.Pipeline.On(LoopEvent.BatchStart, (_, batch) =>
            offsets.Add(System.Runtime.CompilerServices.Unsafe.ByteOffset(ref System.Runtime.CompilerServices.Unsafe.NullRef<byte>(), ref MemoryMarshal.GetReference(batch.Input.bytes)) % 64));

        loop.Run();

        Assert.Equal(new long[30], offsets);
    }

    private static string Seen(TrainLoop<SupervisedBatch> loop)
    {
        List<string> seen = loop.WatchBatches();
        loop.Run();
        return seen.Joined();
    }

    private static string[] Order(int count, int batchSize, int workers, int seed) =>
        Seen(new(Counting(count), OneNumber()) { Epochs = 2, BatchSize = batchSize, Workers = workers, Seed = seed, Losses = Mse }).Split('|', ' ');

    private sealed class Spy : IDataset<SupervisedBatch>
    {
        public List<BatchRequest> Requests { get; } = [];

        public long Count => 3;

        public SupervisedBatch Load(BatchRequest request)
        {
            Requests.Add(request);
            return Batch(1);
        }
    }

    private sealed class Fixed(long count, params long[][] batches) : ISampler
    {
        public long BatchCount(SamplerRequest request) => count;

        public IEnumerable<IReadOnlyList<long>> Batches(SamplerRequest request, Random random) => batches;
    }

    private sealed class Hardest : IndexSampler, ICallback<SupervisedBatch>
    {
        private readonly Dictionary<long, double> _losses = [];

        public override IEnumerable<long> Indices(long sampleCount, Random random) => _losses.Count == 0 ? [0, 1, 2] : Enumerable.Repeat(_losses.MaxBy(row => row.Value).Key, 3);

        public void OnLossEnd(IRunContext run, SupervisedBatch batch)
        {
            foreach ((long row, double loss) in batch.Indices.Zip((batch.Output - batch.Target).square().Numbers()))
                _losses[row] = loss;
        }
    }
}
