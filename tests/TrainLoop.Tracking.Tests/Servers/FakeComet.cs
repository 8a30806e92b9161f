using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;

namespace TrainLoop.Tracking.Tests;

/// <summary>Comet's write interface, with the fields that its Java and R clients send.</summary>
internal sealed class FakeComet : FakeServer
{
    private const string Api = "/api/rest/v2/write/experiment/";

    private static readonly Dictionary<string, string[]> Fields = new()
    {
        ["create"] = ["workspaceName?", "projectName", "experimentName?"],
        ["metric"] = ["experimentKey", "metricName", "metricValue", "step?", "epoch?", "timestamp?", "context?"],
        ["parameter"] = ["experimentKey", "parameterName", "parameterValue", "step?", "timestamp?", "context?"],
        ["log-other"] = ["experimentKey", "key", "value"],
        ["tags"] = ["experimentKey", "addedTags"],
        ["set-start-end-time"] = ["experimentKey", "startTimeMillis", "endTimeMillis"],
    };

    private readonly List<(string Call, JsonNode Body)> _calls = [];

    public Dictionary<string, byte[]> Files { get; } = [];

    public JsonNode[] Calls(string name) => [.. _calls.Where(call => call.Call == name).Select(call => call.Body)];

    public (long, double)[] Series(string name) =>
        [.. Calls("metric").Where(body => (string)body["metricName"]! == name).Select(body => ((long)body["step"]!, double.Parse((string)body["metricValue"]!, CultureInfo.InvariantCulture)))];

    protected override Reply Answer(Request request)
    {
        if (request.Headers["Authorization"] != Secret)
            return Reply.Of(new { msg = $"Invalid API key {request.Headers["Authorization"]}", code = 401, sdk_error_code = 90212 }, 401);
        Demand(request.Path.StartsWith(Api, StringComparison.Ordinal) && Requests.Count <= 15_000);
        string call = request.Path[Api.Length..];
        Demand(request.Method == (call == "set-status" ? "GET" : "POST"));
        Demand(call == "create" || Enumerable.Range(0, Calls("create").Length).Any(index => $"key{index}" == (request.Query["experimentKey"] ?? (string)request.Json["experimentKey"]!)));
        if (call == "set-status")
            return Reply.Of(new { isAliveBeatDurationMillis = 10_000 });
        if (call == "upload-asset")
        {
            string form = Encoding.Latin1.GetString(request.Body);
            Demand(request.Headers["Content-Type"]!.StartsWith("multipart/form-data", StringComparison.Ordinal) && form.Contains("; name=file;", StringComparison.Ordinal));
            Files[request.Query["fileName"]!] = request.Body[(form.IndexOf("\r\n\r\n", StringComparison.Ordinal) + 4)..form.LastIndexOf("\r\n--", StringComparison.Ordinal)];
            return Reply.Of(new { assetId = "1" });
        }

        JsonObject body = request.Json.AsObject();
        Demand(body.All(field => Fields[call].Any(known => known.TrimEnd('?') == field.Key)) && Fields[call].All(field => field.EndsWith('?') || body[field] is not null));
        _calls.Add((call, body));
        return call == "create" ? Reply.Of(new { experimentKey = $"key{Calls("create").Length - 1}" }) : Reply.Of(new { msg = "Saved" });
    }
}
