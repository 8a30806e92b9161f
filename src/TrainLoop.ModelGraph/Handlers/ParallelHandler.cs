using System.Runtime.ExceptionServices;

namespace TrainLoop.ModelGraph;

/// <summary>Runs independent nodes at once. Results and errors are those of running them in order.</summary>
public sealed class ParallelHandler : IModelHandler
{
    private readonly IModelHandler _storage;
    private readonly int? _maxConcurrency;

    /// <summary>A handler that runs nodes on the calling thread and the thread pool.</summary>
    /// <param name="maxConcurrency">The most nodes of one call that run at once; by default, one per processor.</param>
    /// <param name="storage">The handler whose store keeps the values; a <see cref="MemHandler"/> by default.</param>
    public ParallelHandler(int? maxConcurrency = null, IModelHandler? storage = null)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(maxConcurrency ?? 1, 1, nameof(maxConcurrency));
        _maxConcurrency = maxConcurrency;
        _storage = storage ?? new MemHandler();
    }

    /// <inheritdoc/>
    public IReadOnlyDictionary<string, object?> Options => Names.Freeze<object?>(
        [new("maxConcurrency", _maxConcurrency), new("storage", _storage.GetType().Name), .. _storage.Options]);

    /// <inheritdoc/>
    public IValueStore OpenStore(ExecutionPlan plan) => _storage.OpenStore(plan);

    /// <inheritdoc/>
    public void RunNodes(ExecutionPlan plan, IValueStore store) =>
        new Schedule(plan, new LockedStore(store), _maxConcurrency ?? Environment.ProcessorCount).Run();

    private sealed class LockedStore(IValueStore store) : IValueStore
    {
        private readonly Lock _gate = new();

        public void Write(string name, object? value)
        {
            lock (_gate)
                store.Write(name, value);
        }

        public object? Read(string name)
        {
            lock (_gate)
                return store.Read(name);
        }

        public void Dispose() => store.Dispose();
    }

    /// <summary>The calling thread works too, so nested models finish even when the pool has no thread to spare.</summary>
    private sealed class Schedule(ExecutionPlan plan, IValueStore store, int maxConcurrency)
    {
        private readonly object _gate = new();
        private readonly int[] _waitingFor = new int[plan.Nodes.Count];
        private readonly PriorityQueue<int, int> _ready = new();
        private int _running;
        private int _poolWorkers;
        private int _firstFailed = int.MaxValue;
        private ExceptionDispatchInfo? _failure;

        public void Run()
        {
            foreach (int next in Enumerable.Range(0, _waitingFor.Length).SelectMany(plan.SuccessorsOf))
                _waitingFor[next]++;
            _ready.EnqueueRange(Enumerable.Range(0, _waitingFor.Length).Where(node => _waitingFor[node] == 0).Select(node => (node, node)));
            Work(isCaller: true);
            _failure?.Throw();
        }

        private void Work(bool isCaller)
        {
            for (int? node = Take(isCaller); node is { } index; node = Take(isCaller))
            {
                try
                {
                    plan.RunNode(index, store);
                    Finish(index, null);
                }
                catch (Exception error)
                {
                    Finish(index, ExceptionDispatchInfo.Capture(error));
                }
            }
        }

        private int? Take(bool isCaller)
        {
            lock (_gate)
            {
                // Nodes before a failed one still run: one of them may hold the error that running in order would give.
                while (!_ready.TryPeek(out int first, out _) || first > _firstFailed)
                {
                    if (!isCaller)
                        _poolWorkers--;
                    if (!isCaller || _running == 0)
                        return null;
                    Monitor.Wait(_gate);
                }

                _running++;
                if (_ready.Count > 1 && _poolWorkers < maxConcurrency - 1)
                {
                    _poolWorkers++;
                    ThreadPool.QueueUserWorkItem(_ => Work(isCaller: false));
                }

                return _ready.Dequeue();
            }
        }

        private void Finish(int node, ExceptionDispatchInfo? failure)
        {
            lock (_gate)
            {
                _running--;
                if (failure is not null && node < _firstFailed)
                    (_firstFailed, _failure) = (node, failure);
                foreach (int next in plan.SuccessorsOf(node))
                {
                    if (--_waitingFor[next] == 0)
                        _ready.Enqueue(next, next);
                }

                Monitor.Pulse(_gate);
            }
        }
    }
}
