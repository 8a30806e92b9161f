using System.Collections.Concurrent;
using System.Collections.Specialized;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking.Tests;

internal sealed record Request(string Method, string Path, NameValueCollection Query, NameValueCollection Headers, byte[] Body, TimeSpan Time)
{
    public string Text => Encoding.UTF8.GetString(Body);

    public JsonNode Json => Headers["Content-Type"]?.StartsWith("application/json", StringComparison.Ordinal) == true
        ? JsonNode.Parse(Body)! : throw new InvalidDataException("The body is not marked as JSON.");
}

internal sealed record Reply(int Status, string Body, params (string Name, string Value)[] Headers)
{
    /// <summary>No answer comes while the server lasts.</summary>
    public static Reply Never { get; } = new(0, "");

    public static Reply Of(object body, int status = 200) => new(status, JsonSerializer.Serialize(body));
}

/// <summary>A port on loopback that is ours, and where nobody listens.</summary>
internal sealed class ClosedPort : IDisposable
{
    private readonly Socket _socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);

    public ClosedPort() => _socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));

    public int Number => ((IPEndPoint)_socket.LocalEndPoint!).Port;

    public static int FindFree()
    {
        using var port = new ClosedPort();
        return port.Number;
    }

    public void Dispose() => _socket.Dispose();
}

/// <summary>An HTTP server on loopback. A request that breaks a rule gets a 400, and fails the test when the server is disposed.</summary>
internal class FakeServer : IDisposable
{
    private readonly HttpListener _listener;
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly ConcurrentQueue<string> _breaches = new();
    private readonly Lock _state = new();

    public FakeServer()
    {
        (_listener, Address) = Listen();
        _ = Task.Run(ServeAsync);
    }

    public string Address { get; }

    public ConcurrentQueue<Request> Requests { get; } = new();

    /// <summary>May answer in the service's place. It is given the service too, so that a request can arrive although its answer is lost.</summary>
    public Func<Request, Func<Reply>, Reply>? Interfere { get; set; }

    /// <summary>Lets the first request of each kind take effect, and then answers it with a 503.</summary>
    public void LoseFirstAnswers(Func<Request, string> kindOf)
    {
        HashSet<string> seen = [];
        Interfere = (request, answer) => answer() is var reply && seen.Add(kindOf(request)) ? new(503, "") : reply;
    }

    public void Dispose()
    {
        _listener.Abort();
        Assert.Empty(_breaches);
    }

    protected static void Demand(bool condition, [System.Runtime.CompilerServices.CallerArgumentExpression(nameof(condition))] string rule = "")
    {
        if (!condition)
            throw new InvalidDataException($"Expected {rule}");
    }

    protected virtual Reply Answer(Request request) => new(404, "");

    private static (HttpListener, string) Listen()
    {
        for (int attempt = 0; ; attempt++)
        {
            string address = FormattableString.Invariant($"http://127.0.0.1:{ClosedPort.FindFree()}");
            var listener = new HttpListener { Prefixes = { $"{address}/" } };
            try
            {
                listener.Start();
                return (listener, address);
            }
            catch (HttpListenerException) when (attempt < 5)
            {
                // Another process took the port meanwhile.
            }
        }
    }

    private async Task ServeAsync()
    {
        while (_listener.IsListening)
        {
            HttpListenerContext context = await _listener.GetContextAsync();
            _ = Task.Run(() => HandleAsync(context));
        }
    }

    private async Task HandleAsync(HttpListenerContext context)
    {
        using var body = new MemoryStream();
        await context.Request.InputStream.CopyToAsync(body);
        var request = new Request(context.Request.HttpMethod, Uri.UnescapeDataString(context.Request.RawUrl!.Split('?')[0]),
            System.Web.HttpUtility.ParseQueryString(context.Request.Url!.Query), context.Request.Headers, body.ToArray(), _clock.Elapsed);
        Reply reply;
        lock (_state)
        {
            Requests.Enqueue(request);
            reply = Interfere is { } interfere ? interfere(request, () => Checked(request)) : Checked(request);
        }

        if (ReferenceEquals(reply, Reply.Never))
            return;
        context.Response.StatusCode = reply.Status;
        Array.ForEach(reply.Headers, header => context.Response.AddHeader(header.Name, header.Value));
        // One request to a connection spares each of them a delayed acknowledgement.
        context.Response.KeepAlive = false;
        context.Response.Close(Encoding.UTF8.GetBytes(reply.Body), willBlock: true);
    }

    private Reply Checked(Request request)
    {
        try
        {
            return Answer(request);
        }
        catch (Exception error)
        {
            _breaches.Enqueue($"{request.Method} {request.Path}: {error.Message}");
            return Reply.Of(new { error_code = "INVALID_PARAMETER_VALUE", message = error.Message }, 400);
        }
    }
}
