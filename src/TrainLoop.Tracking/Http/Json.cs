using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;

namespace TrainLoop.Tracking;

/// <summary>Writes requests, and reads replies that may have any shape.</summary>
internal static class Json
{
    private static readonly JsonSerializerOptions Options = new()
    {
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    };

    /// <summary>NaN and the infinities become texts, and null members are left out.</summary>
    public static string Write(object? value) => JsonSerializer.Serialize(value, Options);

    /// <summary>Null unless the text is a JSON object.</summary>
    public static JsonObject? ObjectIn(string? text)
    {
        try
        {
            return text is null ? null : JsonNode.Parse(text, documentOptions: new() { AllowDuplicateProperties = false }) as JsonObject;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    public static JsonNode? At(this JsonNode? node, params string[] path) => path.Aggregate(node, (inner, name) => (inner as JsonObject)?[name]);

    public static string? TextAt(this JsonNode? node, params string[] path) => (node.At(path) as JsonValue)?.ToString();

    public static long? WholeAt(this JsonNode? node, params string[] path) =>
        long.TryParse(node.TextAt(path), System.Globalization.CultureInfo.InvariantCulture, out long number) ? number : null;

    public static IEnumerable<JsonNode?> ListAt(this JsonNode? node, params string[] path) => node.At(path) as JsonArray ?? [];

    public static string Needed(this JsonNode? node, params string[] path) =>
        node.TextAt(path) is { Length: > 0 } text ? text : throw new DeliveryException($"the server's answer has no {string.Join('.', path)}; check the address");
}
