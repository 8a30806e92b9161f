using System.Text.Json.Nodes;

namespace TrainLoop.Tracking;

/// <summary>The requests that Weights &amp; Biases' own client makes.</summary>
internal sealed class WandbApi(ServiceClient client, string address)
{
    private const string Viewer = "query Viewer { viewer { entity } }";

    private const string Resume = """
        query RunResumeStatus($entity: String, $project: String, $run: String!) {
          model(name: $project, entityName: $entity) { bucket(name: $run, missingOk: true) { id config summaryMetrics historyLineCount } }
        }
        """;

    private const string Upsert = """
        mutation UpsertBucket($entity: String, $project: String, $run: String, $displayName: String, $group: String, $notes: String, $tags: [String!], $config: JSONString) {
          upsertBucket(input: {entityName: $entity, modelName: $project, name: $run, displayName: $displayName, groupName: $group, notes: $notes, tags: $tags, config: $config}) {
            bucket { name project { name entity { name } } }
          }
        }
        """;

    private const string Files = """
        mutation CreateRunFiles($entity: String!, $project: String!, $run: String!, $files: [String!]!) {
          createRunFiles(input: {entityName: $entity, projectName: $project, runName: $run, files: $files}) { uploadHeaders files { name uploadUrl } }
        }
        """;

    private const string Alert = """
        mutation NotifyScriptableRunAlert($entity: String!, $project: String!, $run: String!, $title: String!, $text: String!) {
          notifyScriptableRunAlert(input: {entityName: $entity, projectName: $project, runName: $run, title: $title, text: $text, severity: WARN}) { success }
        }
        """;

    private string _entity = "", _project = "", _run = "";

    /// <returns>What the server has of that run; null if nothing.</returns>
    public async Task<JsonNode?> OpenAsync(string? entity, string project, string run, CancellationToken cancellationToken)
    {
        (_project, _run) = (project, run);
        _entity = entity ?? (await QueryAsync(Viewer, new { }, cancellationToken).ConfigureAwait(false)).TextAt("viewer", "entity")
            ?? throw new DeliveryException("the key belongs to no entity; check the key, or set Entity", DeliveryRecovery.GiveUp);
        return (await QueryAsync(Resume, new { entity = _entity, project, run }, cancellationToken).ConfigureAwait(false)).At("model", "bucket");
    }

    /// <summary>What is null stays as it is.</summary>
    public async Task UpsertAsync(string config, string? displayName, string? group, string? notes, string[]? tags, CancellationToken cancellationToken)
    {
        var variables = new { entity = _entity, project = _project, run = _run, displayName, group, notes, tags, config };
        JsonNode? bucket = (await QueryAsync(Upsert, variables, cancellationToken).ConfigureAwait(false)).At("upsertBucket", "bucket");
        (_entity, _project, _run) = (bucket.Needed("project", "entity", "name"), bucket.Needed("project", "name"), bucket.Needed("name"));
    }

    public Task StreamAsync(object body, CancellationToken cancellationToken) =>
        client.CallAsync($"{address}/files/{Uri.EscapeDataString(_entity)}/{Uri.EscapeDataString(_project)}/{Uri.EscapeDataString(_run)}/file_stream", body, cancellationToken);

    public async Task UploadAsync(IReadOnlyDictionary<string, Stream> files, CancellationToken cancellationToken)
    {
        JsonNode? places = (await QueryAsync(Files, new { entity = _entity, project = _project, run = _run, files = files.Keys }, cancellationToken).ConfigureAwait(false)).At("createRunFiles");
        (string, string)[] headers = [.. places.ListAt("uploadHeaders").Select(header => $"{header}".Split(':', 2)).Where(parts => parts.Length == 2).Select(parts => (parts[0], parts[1]))];
        foreach ((string name, Stream content) in files)
        {
            string target = places.ListAt("files").FirstOrDefault(file => file.TextAt("name") == name).Needed("uploadUrl");
            await client.PutAsync(target, address, content, headers, cancellationToken).ConfigureAwait(false);
        }
    }

    public Task AlertAsync(string title, string text, CancellationToken cancellationToken) =>
        QueryAsync(Alert, new { entity = _entity, project = _project, run = _run, title = Fit.Cut(title, 64), text = Fit.Cut(text, 4096) }, cancellationToken);

    private async Task<JsonNode> QueryAsync(string query, object variables, CancellationToken cancellationToken)
    {
        JsonObject reply = await client.CallAsync($"{address}/graphql", new { query, variables }, cancellationToken).ConfigureAwait(false);
        return reply.ListAt("errors").FirstOrDefault() is { } error
            ? throw new DeliveryException($"the server refused a request ({client.Redact(error.TextAt("message") ?? "")})", DeliveryRecovery.Skip)
            : reply.At("data") as JsonObject ?? throw new DeliveryException("the server's answer has no data; check the address");
    }
}
