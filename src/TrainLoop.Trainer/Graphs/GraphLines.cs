using System.Text.Json;

namespace TrainLoop.Trainer;

/// <summary>Reads a file with a JSON object in each line, such as <c>{"nodes": [[6], [8]], "edges": [[0, 1]], "label": 1}</c>.</summary>
internal static class GraphLines
{
    private static readonly string[] Keys = ["id", "nodes", "edges", "edge_features", "label"];
    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false, MaxDepth = 8 };

    public static List<RawGraph> Read(string path, Setting options, bool withLabels)
    {
        bool isDirected = options["directed"].AsFlag();
        List<RawGraph> graphs = [];
        using var reader = new StringReader(TextFile.Read(path));
        for (int line = 1; reader.ReadLine() is { } text; line++)
        {
            if (!string.IsNullOrWhiteSpace(text))
                graphs.Add(Parse(text.Trim(), Invariant($"{path}, line {line}"), isDirected, withLabels));
        }

        return graphs.Count > 0 ? graphs : throw new TrainerException($"{path} is empty.");
    }

    private static RawGraph Parse(string text, string place, bool isDirected, bool withLabels)
    {
        JsonElement graph = default;
        try
        {
            graph = JsonElement.Parse(text, Strict);
        }
        catch (JsonException)
        {
            // Said below.
        }

        if (graph.ValueKind != JsonValueKind.Object)
            throw new TrainerException($"{place}: {Shown(text)} is not one JSON object with each key once. Write a whole graph in each line.");
        if (graph.EnumerateObject().Select(member => member.Name).Except(Keys).FirstOrDefault() is { } unknown)
            throw new TrainerException($"{place}: {Shown(unknown)} is not a known key. {Suggest(unknown, Keys)}");

        JsonElement? Member(string key) => graph.TryGetProperty(key, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;
        TrainerException Wrong(string key, JsonElement value, string fits) => new($"{place}: {key} has {Shown(value.GetRawText())}. Use {fits}.");
        static JsonElement[] Items(JsonElement value) => value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray()] : [value];
        int[][]? Rows(string key) => Member(key) is not { } rows ? null : Array.ConvertAll(Items(rows), row => Array.ConvertAll(Items(row), cell =>
            cell.ValueKind == JsonValueKind.Number && cell.TryGetDouble(out double value) && value == (int)value ? (int)value : throw Wrong(key, cell, "whole numbers")));

        return new RawGraph(place, Rows("nodes") ?? [], Rows("edges") ?? [], Rows("edge_features"), isDirected)
        {
            Id = Member("id")?.ToString(),
            Labels = !withLabels || Member("label") is not { } labels ? [float.NaN] : Array.ConvertAll(Items(labels), label => label.GetRawText() switch
            {
                "1" or "1.0" or "true" => 1,
                "0" or "0.0" or "false" => 0,
                "null" => float.NaN,
                _ => throw Wrong("label", label, "1 or 0, or true or false"),
            }),
        };
    }
}
