using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace TrainLoop.Tracking.Tests;

/// <summary>Another project's server, on loopback until disposed.</summary>
internal sealed class ServerProcess : IDisposable
{
    private readonly int _port = ClosedPort.FindFree();
    private readonly StringBuilder _log = new();
    private readonly Process _process;

    /// <param name="start">A command that takes <c>--host</c> and <c>--port</c>.</param>
    public ServerProcess(ProcessStartInfo start)
    {
        Array.ForEach(["--host", "127.0.0.1", "--port", $"{_port}"], start.ArgumentList.Add);
        start.RedirectStandardError = start.RedirectStandardOutput = true;
        _process = Process.Start(start)!;
        _process.ErrorDataReceived += (_, line) => _log.AppendLine(line.Data);
        _process.BeginErrorReadLine();
        _process.BeginOutputReadLine();
        if (SpinWait.SpinUntil(() => _process.WaitForExit(50) || IsListening(), TimeSpan.FromMinutes(3)) && !_process.HasExited)
            return;
        Dispose();
        Assert.Fail($"{start.FileName} did not start: {_log}");
    }

    public string Address => $"http://127.0.0.1:{_port}";

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
        _process.Dispose();
    }

    private bool IsListening()
    {
        using var client = new TcpClient();
        return Record.Exception(() => client.Connect(IPAddress.Loopback, _port)) is null;
    }
}
