namespace TrainLoop.Tracking;

/// <summary>An address that is its own password.</summary>
internal sealed class Webhook(string? given, string variable)
{
    // Shorter parts, such as "api", are no secret, and hiding them would garble a server's message.
    private const int ShortestSecret = 9;

    private readonly Uri _address = Setting.Address(Setting.Required(given, variable, "webhook"), "webhook");

    /// <summary>Any 2xx is a success.</summary>
    public async Task PostAsync(HttpClient? client, object body, string? query, string userAgent, CancellationToken cancellationToken)
    {
        IEnumerable<string> parts = _address.PathAndQuery.Split('/', '?', '&', '=').Where(part => part.Length >= ShortestSecret);
        var service = new ServiceClient(client, [_address.AbsoluteUri, _address.AbsolutePath.Length > 1 ? _address.AbsolutePath : null, .. parts]) { UserAgent = userAgent };
        string address = _address.GetLeftPart(UriPartial.Query) + (query is null ? "" : _address.Query.Length > 0 ? $"&{query}" : $"?{query}");
        using var request = new HttpRequestMessage(HttpMethod.Post, address) { Content = ServiceClient.Body(body) };
        await service.SendAsync(request, isTrusted: true, cancellationToken).ConfigureAwait(false);
    }
}
