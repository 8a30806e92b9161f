using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>Turns Ctrl-C and SIGTERM into a cancellation while a run lasts.</summary>
internal sealed class Interruption : IDisposable
{
    // SIGTERM is meant for the process, so the next run of a sweep must not start either.
    private static volatile bool s_isTerminating;

    // Never disposed: a signal that is already on its way may still cancel it.
    private readonly CancellationTokenSource _source = new();
    private readonly IDisposable[] _registrations;
    private int _signals;

    public Interruption(bool handlesSignals, CancellationToken cancellationToken)
    {
        _registrations =
        [
            cancellationToken.Register(_source.Cancel),
            .. handlesSignals ? [PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal), PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal)] : Array.Empty<IDisposable>(),
        ];
        if (handlesSignals && s_isTerminating)
            _source.Cancel();
    }

    public CancellationToken Token => _source.Token;

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private static void EndProcessWith(int exitCode)
    {
        // At exit, because a Main that returns 0 would overwrite it.
        AppDomain.CurrentDomain.ProcessExit += (_, _) => Environment.ExitCode = Environment.ExitCode == 0 ? exitCode : Environment.ExitCode;
        // A program may go on to read a result that the interrupted run never had.
        AppDomain.CurrentDomain.UnhandledException += (_, crash) =>
        {
            Console.Error.WriteLine($"Unhandled exception after the interruption. {crash.ExceptionObject}");
            Environment.Exit(exitCode);
        };
    }

    private void OnSignal(PosixSignalContext signal)
    {
        bool isFirst = Interlocked.Increment(ref _signals) == 1, isCtrlC = signal.Signal == PosixSignal.SIGINT;
        // A second Ctrl-C ends the process. Job schedulers repeat SIGTERM without meaning more by it.
        signal.Cancel = isFirst || !isCtrlC;
        s_isTerminating |= !isCtrlC;
        if (!isFirst)
            return;
        // 128 plus the signal's number is what shells expect.
        EndProcessWith(128 + (isCtrlC ? 2 : 15));
        _source.Cancel();
        Warn($"Interrupted; finishing the current step.{(isCtrlC ? " Press Ctrl-C again to end at once." : "")}");
    }
}
