using System.Runtime.InteropServices;
using System.Text;

namespace TrainLoop;

// How ranks stay in step. After each batch and each event without a batch they tell each other what their callbacks have
// asked for, so that every decision of the loop comes out the same on all of them.
internal abstract partial class RunEvents<TBatch>
{
    private const string DuringBatch = "a batch";
    private const int SumHeader = 1 + sizeof(int);

    private CancellationToken _ownCancellation, _callersCancellation;
    private CancellationTokenSource? _agreedCancellation;
    private bool _isInBatch;

    [Flags]
    private enum Requests : byte
    {
        None = 0,
        SkipStep = 1,
        EndPhase = 2,
        EndEpoch = 4,
        Stop = 8,
        StopAtOnce = 16,
        Cancel = 32,

        /// <summary>The rank is still in its batch, and its stage and numbers follow in place of a reason.</summary>
        Sum = 64,
    }

    public BatchStage Stage { get; set; }

    /// <summary>Whether this rank has been asked to cancel, which the others may not know yet.</summary>
    public bool IsCancelledHere => _ownCancellation.IsCancellationRequested || _callersCancellation.IsCancellationRequested;

    /// <summary>Whether an exception says only that the run was cancelled.</summary>
    public bool IsCancellation(Exception error) =>
        error is Abandoned || (error is OperationCanceledException && (IsCancelledHere || CancellationToken.IsCancellationRequested));

    /// <summary>Names the token from which the run's own is derived. Users' code can see it cancelled a moment earlier.</summary>
    public IDisposable Watch(CancellationToken callers)
    {
        (CancellationToken outer, _callersCancellation) = (_callersCancellation, callers);
        return new Undo(() => _callersCancellation = outer);
    }

    /// <summary>Does this rank's part of a batch, which may be nothing.</summary>
    public void ShareBatch(Action work)
    {
        (bool, BatchStage) outer = (_isInBatch, Stage);
        (_isInBatch, Stage) = (true, BatchStage.Forward);
        try
        {
            Together(work, DuringBatch);
        }
        finally
        {
            (_isInBatch, Stage) = outer;
        }
    }

    public void SumOverBatch(Span<double> values)
    {
        if (World.Size == 1)
            return;
        if (!_isInBatch)
            throw new InvalidOperationException("SumOverBatch works only while a batch is under way. Elsewhere, use World.AllReduce.");
        byte[] own = [(byte)Requests.Sum, .. BitConverter.GetBytes((int)Stage), .. MemoryMarshal.AsBytes(values)];
        byte[][] sums;
        do
            sums = [.. World.AllGather(own, DuringBatch).Where(IsSum)];
        while (Array.Exists(sums, message => StageOf(message) < Stage));

        values.Clear();
        foreach (byte[] message in sums.Where(message => StageOf(message) == Stage))
        {
            ReadOnlySpan<double> theirs = MemoryMarshal.Cast<byte, double>(message.AsSpan(SumHeader));
            if (theirs.Length != values.Length)
                throw new InvalidOperationException(Invariant($"One rank sums {values.Length} numbers and another {theirs.Length}. Take every share of a batch through the same synchronised layers."));
            for (int i = 0; i < values.Length; i++)
                values[i] += theirs[i];
        }
    }

    private static bool IsSum(byte[] message) => message is [(byte)Requests.Sum, ..];

    private static BatchStage StageOf(byte[] sum) => (BatchStage)BitConverter.ToInt32(sum, 1);

    /// <summary>A token that is cancelled on all ranks at the same point.</summary>
    private CancellationToken Agreed(CancellationToken own)
    {
        _agreedCancellation?.Dispose();
        (_ownCancellation, _agreedCancellation) = (own, World.Size > 1 ? new() : null);
        return _agreedCancellation?.Token ?? own;
    }

    /// <summary>Does something that may ask for a stop, and then agrees with the other ranks.</summary>
    public void Together(Action work, string purpose)
    {
        string? abruptReason = null;
        try
        {
            work();
        }
        catch (StopTrainingException stop) when (World.Size > 1 && !stop.IsShared)
        {
            abruptReason = stop.Message;
        }

        if (World.Size > 1)
            ShareRequests(purpose, abruptReason);
    }

    private void ShareRequests(string purpose, string? abruptReason)
    {
        static Requests If(bool isAsked, Requests request) => isAsked ? request : Requests.None;
        Requests own = If(Current.IsStepSkipped, Requests.SkipStep) | If(Current.IsEnded, Requests.EndPhase) | If(IsEpochEnded, Requests.EndEpoch)
            | If(StopReason is not null, Requests.Stop) | If(abruptReason is not null, Requests.StopAtOnce) | If(_ownCancellation.IsCancellationRequested, Requests.Cancel);
        byte[] message = own == Requests.None ? [] : [(byte)own, .. Encoding.UTF8.GetBytes(StopReason ?? abruptReason ?? "")];
        IReadOnlyList<byte[]> messages;
        do
            messages = World.AllGather(message, purpose);
        while (messages.Any(IsSum));

        string? ReasonFor(Requests request) => messages.FirstOrDefault(theirs => theirs.Length > 0 && ((Requests)theirs[0]).HasFlag(request)) is { } first
            ? Encoding.UTF8.GetString(first.AsSpan(1)) : null;
        Current.IsStepSkipped = ReasonFor(Requests.SkipStep) is not null;
        Current.IsEnded = ReasonFor(Requests.EndPhase) is not null;
        IsEpochEnded = ReasonFor(Requests.EndEpoch) is not null;
        StopReason = ReasonFor(Requests.Stop);
        if (ReasonFor(Requests.Cancel) is not null)
            _agreedCancellation!.Cancel();
        if (ReasonFor(Requests.StopAtOnce) is { } reason)
            throw new StopTrainingException(reason);
    }
}
