using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace TrainLoop.Trainer;

internal static class Json
{
    public static JsonSerializerOptions Options { get; } = new(HistoryFile.Json)
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
    };

    public static void Write<T>(string path, T value) => DurableFile.WriteText(path, JsonSerializer.Serialize(value, Options) + "\n");
}
