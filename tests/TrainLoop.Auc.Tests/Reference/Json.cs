using System.Reflection;
using System.Text.Json.Nodes;

namespace TrainLoop.Auc.Tests;

/// <summary>Reads numbers, tensors and options from a reference case.</summary>
internal static class Json
{
    private static readonly Dictionary<string, string> Renamed = new()
    {
        ["lr"] = "LearningRate",
        ["lr0"] = "InnerLearningRate",
        ["eps"] = "Epsilon",
        ["threshold"] = "Margin",
        ["surr_loss"] = "Surrogate",
        ["surrogate_loss"] = "Surrogate",
        ["num_labels"] = "LabelCount",
        ["imratio"] = "PositiveShare",
        ["num_pos"] = "PositiveCount",
        ["num_sampled_tasks"] = "LabelsPerRound",
        ["batch_size_per_task"] = "BatchSizePerLabel",
        ["num_tasks"] = "Outputs",
        ["emb_dim"] = "Width",
        ["num_layers"] = "Depth",
        ["atom_features_dims"] = "NodeCategories",
        ["bond_features_dims"] = "EdgeCategories",
        ["act"] = "Activation",
        ["act_first"] = "ActivationFirst",
        ["jk"] = "JumpingKnowledge",
        ["deg"] = "DegreeHistogram",
        ["aggr"] = "Aggregation",
        ["graph_pooling"] = "Pooling",
    };

    public static double[] Flat(this JsonNode? node) => node is JsonArray list ? [.. list.SelectMany(Flat)] : [node!.GetValue<double>()];

    public static long[] Longs(this JsonNode? node) => Array.ConvertAll(node.Flat(), value => (long)value);

    public static int[] Ints(this JsonNode? node) => node is null ? [] : Array.ConvertAll(node.Flat(), value => (int)value);

    public static long[] Shape(this JsonNode? node) => node is JsonArray list ? [list.Count, .. list.FirstOrDefault().Shape()] : [];

    public static Tensor Tensor(this JsonNode? node, ScalarType type = ScalarType.Float64) => tensor(node.Flat()).reshape(node.Shape()).to(type);

    public static string Text(this JsonNode? node) => node!.GetValue<string>();

    public static JsonNode[] Items(this JsonNode? node) => [.. node!.AsArray().OfType<JsonNode>()];

    /// <summary>Sets the property that each key names in C# spelling. A key that names none fails the test.</summary>
    public static T With<T>(this T target, JsonNode? options, params string[] ignored)
        where T : notnull
    {
        foreach ((string key, JsonNode? value) in options?.AsObject().ExceptBy(ignored, option => option.Key) ?? [])
        {
            (string Name, JsonNode? Value)[] settings = (key, value) switch
            {
                ("betas", JsonArray pair) => [("Beta1", pair[0]), ("Beta2", pair[1])],
                ("gammas", JsonArray pair) => [("Gamma0", pair[0]), ("Gamma1", pair[1])],
                ("topk_version", _) => [(key, value.Text() == "theo" ? "theoretical" : "practical")],
                ("margin" or "threshold", JsonArray pair) => [("Margin", pair[0]), ("BarrierSlope", pair[1])],
                ("top_k" or "topk", _) => [("TopK", value!.GetValue<int>() < (key == "topk" ? 1 : 0) ? null : value)],
                ("norm", _) => [("BatchNorm", value is not null)],
                ("jk", null) => [(Renamed[key], "none")],
                _ => [(Renamed.GetValueOrDefault(key, key), value)],
            };
            foreach ((string name, JsonNode? setting) in settings)
            {
                PropertyInfo property = target.GetType().GetProperty(Plain(name), BindingFlags.Public | BindingFlags.Instance | BindingFlags.IgnoreCase)
                    ?? throw new InvalidDataException($"{target.GetType().Name} has no option for '{key}'.");
                property.SetValue(target, setting is null ? null : As(setting, Nullable.GetUnderlyingType(property.PropertyType) ?? property.PropertyType));
            }
        }

        return target;
    }

    private static string Plain(string name) => name.Replace("_", "", StringComparison.Ordinal).Replace("+", "Plus", StringComparison.Ordinal);

    private static object? As(JsonNode value, Type type) => type.IsEnum ? Enum.Parse(type, Plain(value.Text()), ignoreCase: true)
        : System.Text.Json.JsonSerializer.Deserialize(value, type);
}
