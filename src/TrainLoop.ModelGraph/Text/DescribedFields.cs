using System.Text.RegularExpressions;

namespace TrainLoop.ModelGraph;

/// <summary>The fields that a <see cref="MetadataFormatter"/> can choose from. Built-in fields win over metadata.</summary>
internal static partial class DescribedFields
{
    private const string Nothing = "None";

    public static Dictionary<string, object?> Of(Node node) => new(node.Metadata)
    {
        ["name"] = node.Name,
        ["signature"] = $"{node.Function.Name}{node.Signature}",
        ["return"] = node.Output ?? Nothing,
        ["unit"] = node.OutputUnit,
        ["kind"] = node.Function.Kind,
        ["modifiers"] = Descriptions(node.Modifiers),
        ["summary"] = SentenceEnd().Split(node.Doc?.Trim() ?? "", 2)[0].ReplaceLineEndings(" "),
        ["doc"] = node.Doc,
    };

    public static Dictionary<string, object?> Of(Model model) => new(model.Metadata)
    {
        ["name"] = model.Name,
        ["signature"] = $"{model.Name}{model.Signature}",
        ["returns"] = model.Returns switch { [] => Nothing, [var only] => only, var all => $"({string.Join(", ", all)})" },
        ["return units"] = Pairs(model.ReturnUnits),
        ["group"] = model.Group,
        ["graph"] = model.Layers.Running.Graph.Name,
        ["handler"] = Names.Of(model.Handler.GetType()),
        ["handler options"] = Pairs(model.Handler.Options),
        ["modifiers"] = Descriptions(model.Layers.Modifiers),
        ["doc"] = model.Doc,
    };

    public static Dictionary<string, object?> Of(ModelGroup group) => new()
    {
        ["name"] = group.Name,
        ["models"] = string.Join(", ", group.Models.Keys),
        ["nodes"] = string.Join(", ", group.Nodes.Keys),
        ["defaults"] = Pairs(Of(group.Defaults)),
        ["doc"] = group.Doc,
    };

    private static OrderedDictionary<string, object?> Of(ModelOptions options) => new()
    {
        ["handler"] = options.Handler is { } handler ? Names.Of(handler.GetType()) : null,
        ["modifiers"] = options.Modifiers is { } modifiers ? Descriptions(modifiers) : null,
        ["returns"] = options.Returns,
        ["defaults"] = options.Defaults is { } defaults ? Pairs(defaults) : null,
        ["components"] = options.Components is { } components ? Pairs(components) : null,
        ["doc"] = options.Doc,
        ["metadata"] = options.Metadata is { } metadata ? Pairs(metadata) : null,
        ["errorFormatter"] = options.ErrorFormatter,
    };

    private static string[] Descriptions(IEnumerable<IModifier> modifiers) => [.. modifiers.Select(modifier => modifier.Description)];

    private static string[] Pairs<T>(IEnumerable<KeyValuePair<string, T>> entries) =>
        [.. entries.Where(entry => entry.Value is not null).Select(entry => $"{entry.Key}: {ValueText.Of(entry.Value)}")];

    [GeneratedRegex(@"(?<=[.!?])\s|\r?\n\s*\n")]
    private static partial Regex SentenceEnd();
}
