namespace TrainLoop;

/// <summary>
/// Given to <see cref="IProcessGroup.Fail"/> by a rank that has left its work half-way, and yet has not failed. The other ranks'
/// next call then throws the same stop or, without a reason, <see cref="Abandoned"/>.
/// </summary>
internal sealed class EarlyEnd(string? stopReason) : Exception(stopReason ?? "The run was cancelled.")
{
    public string? StopReason => stopReason;
}

/// <summary>A cancellation that users' code threw on some rank, and that all ranks know of. The run is not fit to be saved.</summary>
internal sealed class Abandoned(OperationCanceledException? cause = null)
    : OperationCanceledException(cause?.Message ?? "The run was cancelled on another rank.", cause, cause?.CancellationToken ?? default);
