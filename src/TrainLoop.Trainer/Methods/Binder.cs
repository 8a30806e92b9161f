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
        ["lr0"] = nameof(Pdsca.InnerLearningRate),
        ["eps"] = nameof(ClippedOptimizerRecipe.Epsilon),
        ["imratio"] = nameof(AucMarginLoss.PositiveShare),
        ["surr_loss"] = nameof(PairwiseLoss.Surrogate),
        ["surrogate_loss"] = nameof(NdcgLoss.Surrogate),
        ["threshold"] = nameof(PairwiseLoss.Margin),
    };

    /// <summary>Keys that hold the values of two properties.</summary>
    private static readonly Dictionary<string, (string First, string Second)> Pairs = new()
    {
        ["betas"] = (nameof(ClippedOptimizerRecipe.Beta1), nameof(ClippedOptimizerRecipe.Beta2)),
        ["gammas"] = (nameof(TwoWayPartialAucKlLoss.Gamma0), nameof(TwoWayPartialAucKlLoss.Gamma1)),
    };

    public static void Bind(object target, string key, Setting value)
    {
        try
        {
            if (PairOf(target, key, value) is not var (first, second))
            {
                Set(target, key, Convert(value, PropertyOf(target, key).PropertyType));
                return;
            }

            if (value.List is not [var one, var other])
                throw value.Mistyped("two numbers, such as [0.9, 0.9]");
            Set(target, first, one.AsNumber());
            Set(target, second, other.AsNumber());
        }
        catch (ArgumentException error)
        {
            string reason = ReasonOf(error);
            throw value.Mistake($"is {Shown(Yaml.Inline(value))}. {reason[Math.Max(0, reason.IndexOf("Use ", StringComparison.Ordinal))..]}");
        }
    }

    public static void Set(object target, string key, object? value) => PropertyOf(target, key).SetValue(target, value, BindingFlags.DoNotWrapExceptions, null, null, null);

    public static string Show(object target, string key) => Pairs.TryGetValue(key, out (string First, string Second) pair)
        ? $"[{Show(target, pair.First)}, {Show(target, pair.Second)}]"
        : Invariant($"{PropertyOf(target, key).GetValue(target)}");

    /// <summary>A member of an enumeration by its name in snake case.</summary>
    public static object Member(Setting value, Type type)
    {
        string[] names = type == typeof(TopKVersion) ? ["theo", "prac"] : Array.ConvertAll(Enum.GetNames(type), System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName);
        return Enum.GetValues(type).GetValue(Array.IndexOf(names, value.AsChoice(names)))!;
    }

    // The barrier hinge has a pair for its margin.
    private static (string, string)? PairOf(object target, string key, Setting value) => Pairs.TryGetValue(key, out (string, string) pair) ? pair
        : key is "margin" or "threshold" && target is PairwiseLoss or NdcgLoss && value.List is [_, _] ? (key, nameof(PairwiseLoss.BarrierSlope))
        : null;

    private static PropertyInfo PropertyOf(object target, string key) => target.GetType().GetProperty(
        Renamed.GetValueOrDefault(key) ?? key.Replace("_", "", StringComparison.Ordinal), BindingFlags.Public | BindingFlags.Instance | BindingFlags.IgnoreCase)
        ?? throw new MissingMemberException(NameOf(target.GetType()), key);

    private static object? Convert(Setting value, Type type) =>
        type == typeof(bool) ? value.AsFlag()
        : type == typeof(int) ? value.AsInt()
        : type == typeof(int?) ? value.AsInt(least: -1) is >= 0 and int count ? count : null
        : type.IsEnum ? Member(value, type)
        : type == typeof(IReadOnlyList<double>) ? value.Items.Select(item => item.AsNumber()).ToArray()
        : value.Scalar is ".inf" or "inf" ? double.PositiveInfinity
        : (object)value.AsNumber();
}
