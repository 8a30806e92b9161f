using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking.Tests;

/// <summary>MLflow's tracking server with the limits of its validation.py or, if asked, those that Azure ML documents.</summary>
internal sealed partial class FakeMlflow(bool isAzure = false) : FakeServer
{
    public string Prefix { get; init; } = "";

    public string? Authorization { get; init; }

    public string ArtifactRoot { get; init; } = isAzure ? "azureml://artifacts" : "mlflow-artifacts:";

    public List<string> Experiments { get; } = [];

    public List<Run> All { get; } = [];

    public Run Only => Assert.Single(All);

    public Dictionary<string, byte[]> Files { get; } = [];

    protected override Reply Answer(Request request)
    {
        if (request.Headers["Authorization"] != Authorization)
            return Reply.Of(new { error_code = "UNAUTHENTICATED", message = $"No access with {request.Headers["Authorization"]}" }, 401);
        string files = $"{Prefix}/api/2.0/mlflow-artifacts/artifacts/", api = $"{Prefix}/api/2.0/mlflow/";
        if (request.Method == "PUT" && request.Path.StartsWith(files, StringComparison.Ordinal))
        {
            Demand(!request.Path.Contains('#') && !request.Path.Split('/').Contains(".."));
            Files[request.Path[files.Length..]] = request.Body;
            return new(200, "");
        }

        Demand(request.Path.StartsWith(api, StringComparison.Ordinal) && request.Body.Length <= 1_000_000);
        return (request.Method, request.Path[api.Length..]) switch
        {
            ("GET", "experiments/get-by-name") => Experiments.IndexOf(request.Query["experiment_name"]!) is >= 0 and int index
                ? Reply.Of(new { experiment = new { experiment_id = $"e{index}", lifecycle_stage = Experiments[index] == "deleted" ? "deleted" : "active" } })
                : Reply.Of(new { error_code = "RESOURCE_DOES_NOT_EXIST" }, 404),
            ("POST", "experiments/create") => CreateExperiment((string)request.Json["name"]!),
            ("POST", "runs/create") => CreateRun(request.Json),
            ("GET", "runs/get") => All.Find(run => run.Id == request.Query["run_id"]) is { } run ? Reply.Of(new { run = Shown(run) }) : Reply.Of(new { error_code = "RESOURCE_DOES_NOT_EXIST" }, 404),
            ("POST", "runs/search") => Search(request.Json),
            ("POST", "runs/update") => Update(request.Json),
            ("POST", "runs/log-batch") => Log(request.Json),
            _ => throw new InvalidDataException("No such call."),
        };
    }

    private static JsonNode[] List(JsonNode body, string name) => [.. body[name]?.AsArray().Select(item => item!) ?? []];

    private static string KeyOf(JsonNode item, int longest = 250)
    {
        string key = (string)item["key"]!;
        Demand(key.Length <= longest && KeyLetters().IsMatch(key) && !key.StartsWith("..", StringComparison.Ordinal) && key.Split('/').All(part => part is not ("" or "." or "..")));
        return key;
    }

    private Run RunOf(JsonNode body) => All.Single(run => run.Id == (string)body["run_id"]!);

    private object Shown(Run run) => new
    {
        info = new { run_id = run.Id, status = run.Status, artifact_uri = $"{ArtifactRoot}/{run.Experiment}/{run.Id}/artifacts" },
        data = new
        {
            metrics = run.Metrics.GroupBy(metric => metric.Key, (key, all) => new { key, step = all.Max(metric => metric.Step) }),
            @params = run.Params.Select(item => new { key = item.Key, value = item.Value }),
            tags = run.Tags.Select(item => new { key = item.Key, value = item.Value }),
        },
    };

    private Reply CreateExperiment(string name)
    {
        Demand(name.Length > 0 && name.Length <= (isAzure ? 256 : 500));
        if (Experiments.Contains(name))
            return Reply.Of(new { error_code = "RESOURCE_ALREADY_EXISTS" }, 400);
        Experiments.Add(name);
        return Reply.Of(new { experiment_id = $"e{Experiments.Count - 1}" });
    }

    private Reply CreateRun(JsonNode body)
    {
        Demand((long)body["start_time"]! > 1_600_000_000_000 && Experiments.Index().Any(experiment => $"e{experiment.Index}" == (string)body["experiment_id"]!));
        All.Add(new(All.Count.ToString("x32", CultureInfo.InvariantCulture), (string)body["experiment_id"]!, (string)body["run_name"]!));
        Tag(All[^1], List(body, "tags"));
        return Reply.Of(new { run = Shown(All[^1]) });
    }

    private Reply Search(JsonNode body)
    {
        Match filter = TagFilter().Match((string)body["filter"]!);
        Demand(filter.Success);
        Run[] found = [.. All.Where(run => List(body, "experiment_ids").Any(id => (string)id! == run.Experiment) && run.Tags.GetValueOrDefault(filter.Groups[1].Value) == filter.Groups[2].Value)];
        return found.Length == 0 ? new(200, "{}") : Reply.Of(new { runs = found.Select(Shown) });
    }

    private Reply Update(JsonNode body)
    {
        Demand((string)body["status"]! is "RUNNING" or "FINISHED" or "FAILED" or "KILLED");
        RunOf(body).Status = (string)body["status"]!;
        return new(200, """{"run_info":{}}""");
    }

    private void Tag(Run run, JsonNode[] tags)
    {
        foreach (JsonNode tag in tags)
            Demand((run.Tags[KeyOf(tag, isAzure ? 100 : 250)] = (string)tag["value"]!).Length <= (isAzure ? 1000 : 5000));
        Demand(!isAzure || run.Tags.Count <= 50);
    }

    private Reply Log(JsonNode body)
    {
        (Run run, JsonNode[] metrics, JsonNode[] parameters, JsonNode[] tags) = (RunOf(body), List(body, "metrics"), List(body, "params"), List(body, "tags"));
        Demand(metrics.Length <= (isAzure ? 200 : 1000) && parameters.Length <= 100 && tags.Length <= 100 && metrics.Length + parameters.Length + tags.Length <= 1000);
        Demand(parameters.DistinctBy(parameter => KeyOf(parameter)).Count() == parameters.Length);
        foreach ((string key, string value) in parameters.Select(parameter => (KeyOf(parameter), (string)parameter["value"]!)))
            Demand(value.Length <= (isAzure ? 500 : 6000) && (run.Params.TryAdd(key, value) || run.Params[key] == value));
        Tag(run, tags);
        foreach (JsonNode metric in metrics)
        {
            double value = metric["value"]!.GetValueKind() == JsonValueKind.Number ? (double)metric["value"]!
                : new Dictionary<string, double> { ["NaN"] = double.NaN, ["Infinity"] = double.PositiveInfinity, ["-Infinity"] = double.NegativeInfinity }[(string)metric["value"]!];
            Demand((long)metric["timestamp"]! >= 0);
            run.Metrics.Add((KeyOf(metric), (long)metric["step"]!, value, (long)metric["timestamp"]!));
        }

        return new(200, "{}");
    }

    [GeneratedRegex(@"^[/\p{L}\p{Nd}_.\- ]+\z")]
    private static partial Regex KeyLetters();

    [GeneratedRegex(@"^tags\.(\w+) = '(\w+)'\z")]
    private static partial Regex TagFilter();

    internal sealed record Run(string Id, string Experiment, string Name)
    {
        public string Status { get; set; } = "RUNNING";

        public Dictionary<string, string> Params { get; } = [];

        public Dictionary<string, string> Tags { get; } = [];

        public HashSet<(string Key, long Step, double Value, long Time)> Metrics { get; } = [];

        public (long, double)[] Series(string key) => [.. Metrics.Where(metric => metric.Key == key).Select(metric => (metric.Step, metric.Value)).Order()];
    }
}
