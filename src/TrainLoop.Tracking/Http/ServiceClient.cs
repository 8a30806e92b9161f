using System.Net.Http.Headers;
using System.Text;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking;

/// <summary>Makes single HTTP requests, and turns their failures into messages that hold no secret.</summary>
/// <param name="client">The caller's client, if there is one.</param>
/// <param name="secrets">What a server's message must not repeat.</param>
internal sealed class ServiceClient(HttpClient? client, params IEnumerable<string?> secrets)
{
    private const int LongestReply = 16 << 20, LongestDetail = 200;

    // A redirect could lead a key to another host, and tracing would record a webhook's address.
    private static readonly HttpClient Shared = new(new SocketsHttpHandler
    {
        AllowAutoRedirect = false,
        ActivityHeadersPropagator = null,
        UseCookies = false,
        PooledConnectionLifetime = TimeSpan.FromMinutes(5),
    })
    {
        Timeout = Timeout.InfiniteTimeSpan,
    };

    private readonly HashSet<string> _secrets = [.. secrets.OfType<string>().Where(secret => secret.Length > 0)];

    /// <summary>Gives the Authorization header.</summary>
    public Func<CancellationToken, Task<string?>>? Authorization { get; init; }

    public string UserAgent { get; init; } = "TrainLoop";

    public static string Basic(string user, string password) => $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{password}"))}";

    public static HttpContent Body(object value) => new StringContent(Json.Write(value), new MediaTypeHeaderValue("application/json"));

    /// <summary>A POST if there is a body, and otherwise a GET. Anything but a JSON object in reply is a failure.</summary>
    public async Task<JsonObject> CallAsync(string address, object? body, CancellationToken cancellationToken)
    {
        using var request = new HttpRequestMessage(body is null ? HttpMethod.Get : HttpMethod.Post, address) { Content = body is null ? null : body as HttpContent ?? Body(body) };
        return Json.ObjectIn(await SendAsync(request, isTrusted: true, cancellationToken).ConfigureAwait(false))
            ?? throw new DeliveryException("the server's answer is not JSON; check the address");
    }

    /// <summary>Uploads to an address that a reply named. It gets the key only if it is on the server that the caller chose.</summary>
    public async Task PutAsync(string address, string home, Stream content, IEnumerable<(string Name, string Value)> headers, CancellationToken cancellationToken)
    {
        if (!Uri.TryCreate(new Uri(home), address, out Uri? target) || target.Scheme is not ("http" or "https"))
            throw new DeliveryException("the server named no usable address for a file", DeliveryRecovery.Skip);
        using var request = new HttpRequestMessage(HttpMethod.Put, target) { Content = new StreamContent(content) };
        foreach ((string name, string value) in headers)
            _ = request.Headers.TryAddWithoutValidation(name, value) || request.Content.Headers.TryAddWithoutValidation(name, value);
        if (target.Query.Length > 1)
            _secrets.Add(target.Query[1..]);
        try
        {
            await SendAsync(request, Uri.Compare(target, new(home), UriComponents.SchemeAndServer, UriFormat.Unescaped, StringComparison.OrdinalIgnoreCase) == 0, cancellationToken).ConfigureAwait(false);
        }
        catch (DeliveryException error) when (error.Recovery == DeliveryRecovery.GiveUp)
        {
            // A store that takes no files is no reason to stop sending values.
            throw new DeliveryException($"for a file, {error.Message}", DeliveryRecovery.Skip);
        }
    }

    public async Task<string> SendAsync(HttpRequestMessage request, bool isTrusted, CancellationToken cancellationToken)
    {
        request.Headers.TryAddWithoutValidation("User-Agent", UserAgent);
        if (isTrusted && Authorization is not null && await Authorization(cancellationToken).ConfigureAwait(false) is { } header)
        {
            _secrets.Add(header.Split(' ')[^1]);
            request.Headers.TryAddWithoutValidation("Authorization", header);
        }

        try
        {
            using HttpResponseMessage response = await (client ?? Shared).SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancellationToken).ConfigureAwait(false);
            await response.Content.LoadIntoBufferAsync(LongestReply, cancellationToken).ConfigureAwait(false);
            string text = Encoding.UTF8.GetString(await response.Content.ReadAsByteArrayAsync(cancellationToken).ConfigureAwait(false));
            string? Header(params string[] names) => names.Select(name => response.Headers.NonValidated.TryGetValues(name, out HeaderStringValues values) ? values.ToString() : null)
                .FirstOrDefault(value => value is not null);
            if (Header("X-RateLimit-Remaining", "RateLimit-Remaining") == "0" && DeliveryException.ParseWait(Header("X-RateLimit-Reset-After", "RateLimit-Reset")) is { } wait)
                Courier.Current?.Pause(wait);
            if (!response.IsSuccessStatusCode)
                throw DeliveryException.OfStatus((int)response.StatusCode, Detail(text), Header("Retry-After") ?? Json.ObjectIn(text).TextAt("retry_after"));
            Courier.Current?.NoteProgress();
            return text;
        }
        catch (Exception error) when (error is not DeliveryException && !cancellationToken.IsCancellationRequested)
        {
            // The exception's own text can name the address.
            throw new DeliveryException($"the server could not be reached ({(error as HttpRequestException)?.HttpRequestError.ToString() ?? error.GetType().Name})");
        }
    }

    /// <summary>A server's words, without the secrets that it may have echoed.</summary>
    public string Redact(string text) => Fit.Cut(
        _secrets.SelectMany(secret => new[] { secret, Uri.EscapeDataString(secret), secret.Replace("/", "\\/", StringComparison.Ordinal) }).OrderByDescending(secret => secret.Length)
            .Aggregate(text, (rest, secret) => rest.Replace(secret, "***", StringComparison.OrdinalIgnoreCase)).Trim(),
        LongestDetail);

    private string Detail(string reply) => Json.ObjectIn(reply) is { } error
        ? Redact(error.TextAt("message") ?? error.TextAt("msg") ?? error.TextAt("Error", "Message") ?? error.ListAt("errors").FirstOrDefault().TextAt("message") ?? error.TextAt("error_code") ?? "")
        : reply.Contains('<', StringComparison.Ordinal) ? "" : Redact(reply);
}
