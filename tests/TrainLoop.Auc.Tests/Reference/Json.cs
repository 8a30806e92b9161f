using System.Reflection;
using System.Text.Json.Nodes;

namespace TrainLoop.Auc.Tests;

/// <summary>Reads numbers, tensors and options from a reference case.</summary>
internal static class Json
{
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
                ("lr", _) => [("LearningRate", value)],
                ("lr0", _) => [("LearningRate0", value)],
                ("margin" or "threshold", JsonArray pair) => [("Margin", pair[0]), ("BarrierSlope", pair[1])],
                ("threshold", _) => [("Margin", value)],
                ("surr_loss" or "surrogate_loss", _) => [("Surrogate", value)],
                ("top_k" or "topk", _) => [("TopK", value!.GetValue<int>() < (key == "topk" ? 1 : 0) ? null : value)],
                ("norm", _) => [("BatchNorm", value is not null)],
                ("jk", null) => [(key, "none")],
                _ => [(key, value)],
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
        : type == typeof((double, double)) ? (value.Flat()[0], value.Flat()[1])
        : System.Text.Json.JsonSerializer.Deserialize(value, type);
}
