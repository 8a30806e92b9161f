using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace TrainLoop.Units;

/// <summary>A public instance property or field, with the unit it declares.</summary>
internal sealed class DataMember(MemberInfo info)
{
    private const BindingFlags Declared = BindingFlags.Public | BindingFlags.Instance | BindingFlags.DeclaredOnly;

    public string Name => info.Name;

    public UnitAttribute? Declaration => info.GetCustomAttribute<UnitAttribute>(inherit: true);

    public string UnitText => Declaration?.Unit ?? "";

    private string FullName => $"{info.DeclaringType?.Name}.{Name}";

    /// <summary>A base type's members come first; within a type, properties and then fields, each as declared.</summary>
    public static IEnumerable<DataMember> AllOf(Type? type)
    {
        if (type is null)
            return [];
        IEnumerable<MemberInfo> properties = type.GetProperties(Declared).Where(IsReadable).OrderBy(property => property.MetadataToken);
        IEnumerable<MemberInfo> own = properties.Concat(type.GetFields(Declared).OrderBy(field => field.MetadataToken));
        // An override or a hiding member takes its namesake's place.
        return AllOf(type.BaseType).Concat(own.Select(member => new DataMember(member))).GroupBy(member => member.Name).Select(group => group.Last());
    }

    public static DataMember Find(object source, string member)
    {
        ArgumentNullException.ThrowIfNull(source);
        ArgumentNullException.ThrowIfNull(member);
        DataMember[] all = [.. AllOf(source.GetType())];
        return Array.Find(all, candidate => candidate.Name == member) ?? throw new ArgumentException(
            $"{source.GetType().Name} has no public property or field '{member}'. It has: {string.Join(", ", all.Select(other => other.Name).DefaultIfEmpty("none"))}.",
            nameof(member));
    }

    /// <summary>The items of an array, collection or tuple. A lazy sequence might never end, so it has none.</summary>
    public static IEnumerable<object?>? ItemsOf(object? value) => value switch
    {
        ICollection collection => collection.Cast<object?>(),
        IReadOnlyCollection<double> numbers => numbers.Cast<object?>(),
        ITuple tuple => Enumerable.Range(0, tuple.Length).Select(index => tuple[index]),
        _ => null,
    };

    public static double? AsNumber(object? value) => value switch
    {
        Half half => (double)half,
        double or float or decimal or long or ulong or int or uint or short or ushort or sbyte or byte => Convert.ToDouble(value, CultureInfo.InvariantCulture),
        _ => null,
    };

    public object? Read(object source) => info is PropertyInfo property
        ? property.GetValue(source, BindingFlags.DoNotWrapExceptions, binder: null, index: null, culture: null)
        : ((FieldInfo)info).GetValue(source);

    public PhysicalQuantity ReadQuantity(object source, MrfmUnitRegistry registry) => Read(source) switch
    {
        PhysicalQuantity quantity => Declaration is null ? quantity : quantity.To(ParseUnit(registry)),
        var value => new(AsNumber(value) ?? throw Mismatch(value, "a number"), ParseUnit(registry)),
    };

    public PhysicalQuantityArray ReadArray(object source, MrfmUnitRegistry registry)
    {
        object? value = Read(source);
        if (value is PhysicalQuantityArray quantities)
            return Declaration is null ? quantities : quantities.To(ParseUnit(registry));

        double[] numbers = value is IReadOnlyCollection<double> doubles
            ? [.. doubles]
            : [.. (ItemsOf(value) ?? throw Mismatch(value, "an array")).Select(item => AsNumber(item) ?? throw Mismatch(value, "an array of numbers"))];
        return new(numbers, value is Array array ? [.. Enumerable.Range(0, array.Rank).Select(array.GetLength)] : [numbers.Length], ParseUnit(registry));
    }

    // Reflection cannot box a span.
    private static bool IsReadable(PropertyInfo property) =>
        property.GetMethod is { IsPublic: true } && property.GetIndexParameters().Length == 0 && !property.PropertyType.IsByRefLike;

    private PhysicalUnit ParseUnit(MrfmUnitRegistry registry)
    {
        try
        {
            return registry.ParseUnit(UnitText);
        }
        catch (UnitFormatException error)
        {
            throw new UnitFormatException($"{FullName} declares a bad unit. {error.Message}", error.Text, error.Position, error);
        }
    }

    private ArgumentException Mismatch(object? value, string expected) => new(
        $"{FullName} holds {value?.GetType().Name ?? "null"}, which is not {expected}. "
        + $"{nameof(MrfmUnitRegistry.GetQuantity)} reads one number, and {nameof(MrfmUnitRegistry.GetQuantityArray)} an array, list or tuple of numbers.");
}
