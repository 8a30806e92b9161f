using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking.Tests;

/// <summary>The server that Weights &amp; Biases' own client expects. Files go to a second server, as they go to a cloud store.</summary>
internal sealed partial class FakeWandb(FakeServer? fileServer = null) : FakeServer
{
    private static readonly string[] UpsertInputs = ["id", "name", "modelName", "entityName", "displayName", "groupName", "jobType", "notes", "host", "commit", "tags", "config", "summaryMetrics"];

    public Dictionary<string, Run> All { get; } = [];

    public Run Only => Assert.Single(All).Value;

    public Dictionary<string, byte[]> Files { get; } = [];

    public List<string> Alerts { get; } = [];

    /// <summary>Reads Python's JSON, whose bare words become texts that start with an exclamation mark.</summary>
    public static JsonObject Parse(string line) => JsonNode.Parse(BareWord().Replace(line, "\"!$0\""))!.AsObject();

    protected override Reply Answer(Request request)
    {
        if (request.Headers["Authorization"] != $"Basic {Convert.ToBase64String(Encoding.ASCII.GetBytes($"api:{Secret}"))}")
            return Reply.Of(new { errors = new[] { new { message = $"user is not logged in: {request.Headers["Authorization"]}" } } }, 401);
        Demand(request.Body.Length <= 10 << 20);
        switch (request.Method, request.Path.Split('/'))
        {
            case ("POST", ["", "graphql"]):
                return Reply.Of(new { data = Query((string)request.Json["query"]!, request.Json["variables"]!.AsObject()) });
            case ("POST", ["", "files", var entity, var project, var run, "file_stream"]):
                Stream(All[$"{entity}/{project}/{run}"], request.Json);
                return new(200, """{"exitcode":null,"limits":{}}""");
            default:
                Demand(request.Method == "PUT" && request.Path.StartsWith("/upload/", StringComparison.Ordinal) && request.Headers["X-Signed"] == "a:b" && request.Headers["Content-Length"] is not null);
                Files[request.Path["/upload/".Length..]] = request.Body;
                return new(200, "");
        }
    }

    private static void Stream(Run run, JsonNode body)
    {
        foreach ((string name, JsonNode? part) in body["files"]?.AsObject() ?? [])
        {
            (int offset, string[] lines) = ((int)part!["offset"]!, [.. part["content"]!.AsArray().Select(line => (string)line!)]);
            if (name == "wandb-summary.json")
            {
                Demand(offset == 0 && Parse(run.Summary = lines.Single()).ContainsKey("_step"));
                continue;
            }

            Demand(name == "wandb-history.jsonl" && offset <= run.History.Count);
            run.History.RemoveRange(offset, run.History.Count - offset);
            foreach (JsonObject line in lines.Select(Parse))
            {
                Demand((long)line["_step"]! > ((long?)run.History.LastOrDefault()?["_step"] ?? -1) && (double)line["_timestamp"]! is > 1.6e9 and < 1e10 && (double)line["_runtime"]! > -1);
                Demand(line.All(member => member.Value is not JsonObject value || (string?)value["_type"] != "histogram"
                    || (value["values"]!.AsArray().Count <= 512 && value["bins"]!.AsArray().Count == value["values"]!.AsArray().Count + 1)));
                run.History.Add(line);
            }
        }

        run.Uploaded.AddRange(body["uploaded"]?.AsArray().Select(name => (string)name!) ?? []);
        run.ExitCode = (bool?)body["complete"] == true ? (int)body["exitcode"]! : run.ExitCode;
    }

    private object Query(string query, JsonObject variables)
    {
        Dictionary<string, string> declared = Declaration().Matches(query).ToDictionary(match => match.Groups[1].Value, match => match.Groups[2].Value);
        Dictionary<string, string> used = Use().Matches(query).GroupBy(match => match.Groups[2].Value).ToDictionary(uses => uses.Key, uses => uses.First().Groups[1].Value);
        Demand(declared.Keys.ToHashSet().SetEquals(used.Keys) && variables.All(variable => declared.ContainsKey(variable.Key)));
        Demand(declared.All(variable => !variable.Value.EndsWith('!') || variables[variable.Key] is not null));
        JsonNode? Input(string name) => used.FirstOrDefault(use => use.Value == name).Key is { } variable ? variables[variable] : null;
        Run Named() => All[$"{Input("entityName")}/{Input("projectName")}/{Input("runName")}"];

        if (query.Contains("viewer {", StringComparison.Ordinal))
            return new { viewer = new { entity = "me" } };
        if (query.Contains("missingOk: true", StringComparison.Ordinal))
        {
            Run? run = All.GetValueOrDefault($"{variables["entity"]}/{variables["project"]}/{variables["run"]}");
            return new { model = run is null ? null : new { bucket = new { id = "x", config = run.Config.ToJsonString(), summaryMetrics = run.Summary, historyLineCount = run.History.Count } } };
        }

        if (query.Contains("createRunFiles(", StringComparison.Ordinal))
        {
            Named();
            var files = Input("files")!.AsArray().Select(name => new { name = (string)name!, uploadUrl = $"{fileServer?.Address}/upload/{name}" });
            return new { createRunFiles = new { uploadHeaders = new[] { "X-Signed:a:b" }, files } };
        }

        if (query.Contains("notifyScriptableRunAlert(", StringComparison.Ordinal))
        {
            Demand(Named().ExitCode is null && ((string)Input("title")!).Length <= 64);
            Alerts.Add((string)Input("text")!);
            return new { notifyScriptableRunAlert = new { success = true } };
        }

        Demand(query.Contains("upsertBucket(", StringComparison.Ordinal) && used.Values.All(UpsertInputs.Contains));
        (string entity, string project, string id) = ((string)Input("entityName")!, (string)Input("modelName")!, (string)Input("name")!);
        Demand(project.Length <= 128 && !project.Intersect(@"/\#?%:").Any() && !id.Intersect(":;,#?/'").Any());
        All.TryAdd($"{entity}/{project}/{id}", new());
        Run upserted = All[$"{entity}/{project}/{id}"];
        foreach (string input in used.Values.Where(input => Input(input) is not null))
            upserted.Inputs[input] = Input(input)!;
        Demand(Input("tags")?.AsArray().All(tag => ((string)tag!).Length is >= 1 and <= 64) != false);
        Demand(upserted.Config.All(entry => entry.Value!.AsObject().ContainsKey("value")) && upserted.Config["_wandb"]!["value"]!["t"] is not null);
        upserted.ExitCode = null;
        return new { upsertBucket = new { bucket = new { name = id, project = new { name = project, entity = new { name = entity } } } } };
    }

    [GeneratedRegex(@"(?<=[:,\[])(NaN|-?Infinity)(?=[,}\]])")]
    private static partial Regex BareWord();

    [GeneratedRegex(@"\$(\w+): ([\w\[\]!]+)")]
    private static partial Regex Declaration();

    [GeneratedRegex(@"(\w+): \$(\w+)")]
    private static partial Regex Use();

    internal sealed class Run
    {
        public Dictionary<string, JsonNode> Inputs { get; } = [];

        public JsonObject Config => JsonNode.Parse((string)Inputs["config"]!)!.AsObject();

        public List<JsonObject> History { get; } = [];

        public List<string> Uploaded { get; } = [];

        public string? Summary { get; set; }

        public int? ExitCode { get; set; }

        public JsonNode[] ValuesOf(string name) => [.. History.Select(line => line[name]).OfType<JsonNode>()];

        public (long, double)[] Series(string name) => [.. History.Where(line => line.ContainsKey(name)).Select(line =>
            ((long)line["global_step"]!, line[name]!.ToString() is ['!', .. var word] ? double.Parse(word, CultureInfo.InvariantCulture) : (double)line[name]!))];
    }
}
