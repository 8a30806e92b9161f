using System.Reflection;
using TrainLoop.Auc;

namespace TrainLoop.Trainer;

/// <summary>Sets the properties of a new object from a configuration's keys, so that defaults and ranges stay with its class.</summary>
internal static class Binder
{
    /// <summary>Any other key is its property's name, apart from case and underscores.</summary>
    private static readonly Dictionary<string, string> Renamed = new()
    {
        ["lr"] = nameof(AucOptimizerRecipe.LearningRate),
        ["lr0"] = nameof(Pdsca.LearningRate0),
        ["surr_loss"] = nameof(PairwiseLoss.Surrogate),
        ["surrogate_loss"] = nameof(NdcgLoss.Surrogate),
        ["threshold"] = nameof(PairwiseLoss.Margin),
    };

    public static void Bind(object target, string key, Setting value)
    {
        try
        {
            // The barrier hinge has a pair for its margin.
            bool isPair = key is "margin" or "threshold" && target is PairwiseLoss or NdcgLoss && value.List is [_, _];
            if (isPair)
                Set(target, nameof(PairwiseLoss.BarrierSlope), value.Items[1].AsNumber());
            Set(target, key, Convert(isPair ? value.Items[0] : value, PropertyOf(target, key).PropertyType));
        }
        catch (ArgumentException error)
        {
            string reason = ReasonOf(error);
            throw value.Mistake($"is {Shown(Yaml.Inline(value))}. {reason[Math.Max(0, reason.IndexOf("Use ", StringComparison.Ordinal))..]}");
        }
    }

    public static void Set(object target, string key, object? value) => PropertyOf(target, key).SetValue(target, value, BindingFlags.DoNotWrapExceptions, null, null, null);

    public static string Show(object target, string key) => PropertyOf(target, key).GetValue(target) switch
    {
        ValueTuple<double, double>(var first, var second) => Invariant($"[{first}, {second}]"),
        var value => Invariant($"{value}"),
    };

    /// <summary>A member of an enumeration by its name in snake case, or by the start of that: theo for Theoretical.</summary>
    public static object Member(Setting value, Type type)
    {
        string[] names = Array.ConvertAll(Enum.GetNames(type), System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName);
        string name = value.AsText() is "theo" or "prac" ? names.FirstOrDefault(name => name.StartsWith(value.AsText(), StringComparison.Ordinal)) ?? value.AsChoice(names) : value.AsChoice(names);
        return Enum.GetValues(type).GetValue(Array.IndexOf(names, name))!;
    }

    private static PropertyInfo PropertyOf(object target, string key) => target.GetType().GetProperty(
        Renamed.GetValueOrDefault(key) ?? key.Replace("_", "", StringComparison.Ordinal), BindingFlags.Public | BindingFlags.Instance | BindingFlags.IgnoreCase)
        ?? throw new MissingMemberException(NameOf(target.GetType()), key);

    private static object? Convert(Setting value, Type type) =>
        type == typeof(bool) ? value.AsFlag()
        : type == typeof(int) ? value.AsInt()
        : type == typeof(int?) ? value.AsInt(least: -1) is >= 0 and int count ? count : null
        : type.IsEnum ? Member(value, type)
        : type == typeof((double, double)) ? value.List is [var first, var second] ? (first.AsNumber(), second.AsNumber()) : throw value.Mistyped("two numbers, such as [0.9, 0.9]")
        : type == typeof(IReadOnlyList<double>) ? value.Items.Select(item => item.AsNumber()).ToArray()
        : value.Scalar is ".inf" or "inf" ? double.PositiveInfinity
        : (object)value.AsNumber();
}
