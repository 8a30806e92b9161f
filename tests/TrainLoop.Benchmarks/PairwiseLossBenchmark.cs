using System.Diagnostics;
using TrainLoop.Auc;

namespace TrainLoop.Benchmarks;

/// <summary>
/// Shows that pairs are left to libtorch. A batch of 1,024 has 64 times the pairs of one of 128; the tensors that a loss makes
/// must stay the same in number, and its managed memory must grow with the rows at most. Its time, forward and backward, is set
/// against the bare mean of the squared hinge over the same pairs.
/// </summary>
internal static class PairwiseLossBenchmark
{
    private const int Small = 128, Large = 1024, Repeats = 40;
    private const double MostTime = 4;

    /// <returns>1 if a target is missed.</returns>
    public static int Run()
    {
        set_num_threads(1);
        bool allMet = true;
        PairwiseLoss[] losses =
            [new AveragePrecisionLoss(), new PartialAucCvarLoss(), new PartialAucDroLoss(), new TwoWayPartialAucKlLoss(), new TwoWayPartialAucCvarLoss()];
        foreach (PairwiseLoss loss in losses)
        {
            (Cost small, Cost large) = (Measure(loss, Small), Measure(loss, Large));
            (double memory, double time) = ((double)large.Bytes / small.Bytes, large.Milliseconds / large.BareMilliseconds);
            bool isMet = large.Tensors == small.Tensors && memory <= Large / Small && time <= MostTime;
            Console.WriteLine($"{loss.GetType().Name,-26} {large.Milliseconds,6:F2} ms, {time:F2} times the bare pairs (target {MostTime}); from {Small} to {Large} rows: "
                + $"{small.Tensors} to {large.Tensors} tensors, {memory:F1} times the managed memory (target {Large / Small}){(isMet ? "" : "  MISSED")}");
            allMet &= isMet;
        }

        return allMet ? 0 : 1;
    }

    private static Cost Measure(PairwiseLoss loss, int rows)
    {
        using DisposeScope scope = NewDisposeScope();
        (Tensor logits, Tensor labels) = (randn(rows).requires_grad_(), arange(rows).lt(rows / 2).to(ScalarType.Float32));
        long[] indices = [.. Enumerable.Range(0, rows).Select(row => (long)row)];
        int firstOther = loss is AveragePrecisionLoss ? 0 : rows / 2;
        Cost[] costs = [.. Enumerable.Range(0, Repeats).Select(_ =>
        {
            (long bytes, long tensors) = (GC.GetAllocatedBytesForCurrentThread(), DisposeScopeManager.Statistics.CreatedInScopeCount);
            double time = Time(() => loss.Compute(logits, labels, indices));
            (bytes, tensors) = (GC.GetAllocatedBytesForCurrentThread() - bytes, DisposeScopeManager.Statistics.CreatedInScopeCount - tensors);
            return new Cost(time, Time(Bare), bytes, tensors);
        })];
        return costs[^1] with { Milliseconds = costs.Min(cost => cost.Milliseconds), BareMilliseconds = costs.Min(cost => cost.BareMilliseconds) };

        Tensor Bare()
        {
            Tensor scores = logits.sigmoid();
            return (1 - (scores.narrow(0, 0, rows / 2).unsqueeze(1) - scores.narrow(0, firstOther, rows - firstOther))).relu().square().mean();
        }
    }

    private static double Time(Func<Tensor> loss)
    {
        long start = Stopwatch.GetTimestamp();
        using (NewDisposeScope())
            loss().backward();
        return Stopwatch.GetElapsedTime(start).TotalMilliseconds;
    }

    private sealed record Cost(double Milliseconds, double BareMilliseconds, long Bytes, long Tensors);
}
