using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace TrainLoop;

/// <summary>Loads a range of batches on background threads. Each takes every n-th batch, so the order is fixed.</summary>
internal sealed class Prefetcher<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private const int BatchesAheadPerWorker = 2;

    private readonly CancellationTokenSource _stop = new();
    private readonly (Thread Thread, BlockingCollection<Delivery> Queue)[] _workers;
    private long _taken;

    public Prefetcher(Func<long, LoadedBatch<TBatch>?> load, long start, long end, int workers)
    {
        _workers = new (Thread, BlockingCollection<Delivery>)[workers];
        for (int worker = 0; worker < workers; worker++)
        {
            var queue = new BlockingCollection<Delivery>(BatchesAheadPerWorker);
            long first = start + worker;
            _workers[worker] = (new Thread(() => Work(load, first, end, queue)) { IsBackground = true, Name = "TrainLoop worker" }, queue);
            _workers[worker].Thread.Start();
        }
    }

    /// <summary>The next batch, or null where a stream ends. A worker's error is thrown at its batch's turn.</summary>
    public LoadedBatch<TBatch>? Take(CancellationToken cancellationToken)
    {
        Delivery delivery = _workers[_taken++ % _workers.Length].Queue.Take(cancellationToken);
        delivery.Error?.Throw();
        return delivery.Batch;
    }

    public void Dispose()
    {
        _stop.Cancel();
        foreach ((Thread thread, BlockingCollection<Delivery> queue) in _workers)
        {
            thread.Join();
            while (queue.TryTake(out Delivery delivery))
                delivery.Batch?.Dispose();
            queue.Dispose();
        }

        _stop.Dispose();
    }

    private void Work(Func<long, LoadedBatch<TBatch>?> load, long first, long end, BlockingCollection<Delivery> queue)
    {
        for (long position = first; position < end && !_stop.IsCancellationRequested; position += _workers.Length)
        {
            Delivery delivery;
            try
            {
                delivery = new Delivery(FinalizerGuard.Load(() => load(position)), null);
            }
            catch (Exception error)
            {
                delivery = new Delivery(null, ExceptionDispatchInfo.Capture(error));
            }

            if (!TryDeliver(delivery, queue) || delivery.Batch is null)
                return;
        }
    }

    private bool TryDeliver(Delivery delivery, BlockingCollection<Delivery> queue)
    {
        try
        {
            queue.Add(delivery, _stop.Token);
            return true;
        }
        catch (OperationCanceledException)
        {
            delivery.Batch?.Dispose();
            return false;
        }
    }

    private readonly record struct Delivery(LoadedBatch<TBatch>? Batch, ExceptionDispatchInfo? Error);
}
