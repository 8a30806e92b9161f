using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>Turns Ctrl-C and SIGTERM into a cancellation while a run lasts.</summary>
internal sealed class Interruption : IDisposable
{
    // Never disposed: a signal that is already on its way may still cancel it.
    private readonly CancellationTokenSource _source = new();
    private readonly IDisposable[] _registrations;
    private int _signals;

    public Interruption(bool handlesSignals, CancellationToken cancellationToken) => _registrations =
    [
        cancellationToken.Register(_source.Cancel),
        .. handlesSignals ? [PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal), PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal)] : Array.Empty<IDisposable>(),
    ];

    public CancellationToken Token => _source.Token;

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private void OnSignal(PosixSignalContext signal)
    {
        bool isFirst = Interlocked.Increment(ref _signals) == 1, isCtrlC = signal.Signal == PosixSignal.SIGINT;
        // A second Ctrl-C ends the process. Job schedulers repeat SIGTERM without meaning more by it.
        signal.Cancel = isFirst || !isCtrlC;
        if (!isFirst)
            return;
        // At exit, because a Main that returns 0 would overwrite it. 128 plus the signal's number is what shells expect.
        AppDomain.CurrentDomain.ProcessExit += (_, _) => Environment.ExitCode = Environment.ExitCode == 0 ? 128 + (isCtrlC ? 2 : 15) : Environment.ExitCode;
        _source.Cancel();
        Warn($"Interrupted; finishing the current step.{(isCtrlC ? " Press Ctrl-C again to end at once." : "")}");
    }
}
