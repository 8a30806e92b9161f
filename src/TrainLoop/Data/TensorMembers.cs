using System.Collections;
using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace TrainLoop;

/// <summary>Finds and replaces the tensors in an object. Containers are copied, never changed: the dataset may own them.</summary>
internal static class TensorMembers
{
    private static readonly ConcurrentDictionary<Type, FieldInfo[]> FieldsByType = new();

    /// <summary>The tensors held directly in fields and auto-properties, by the names that the user wrote.</summary>
    public static IEnumerable<(string Name, Tensor Tensor)> Of(object owner)
    {
        foreach (FieldInfo field in FieldsOf(owner.GetType()))
        {
            if (field.GetValue(owner) is Tensor { IsInvalid: false } tensor)
                yield return (field.SourceName(), tensor);
        }
    }

    /// <summary>Changes the fields of <paramref name="owner"/> itself.</summary>
    public static void Replace(object owner, Func<Tensor, Tensor> map) => MapFields(owner, owner, map, new Ancestors(owner, null));

    /// <summary>The object itself if no tensor changes, or else a copy with the new tensors.</summary>
    public static T Map<T>(T value, Func<Tensor, Tensor> map)
        where T : class => (T)Map(value, map, null)!;

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "MemberwiseClone")]
    public static extern object ShallowCopy(object value);

    /// <summary>Instance fields, those of base classes first.</summary>
    public static IEnumerable<FieldInfo> AllFields(this Type? type) => type is null ? []
        : type.BaseType.AllFields().Concat(type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly));

    /// <summary>"Input" for the compiler's field &lt;Input&gt;k__BackingField, and "Output" for _output.</summary>
    public static string SourceName(this FieldInfo field) => field.Name switch
    {
        ['<', .. string rest] => rest[..rest.IndexOf('>', StringComparison.Ordinal)],
        ['_', .. string rest] when field.DeclaringType!.GetProperties().FirstOrDefault(p => p.Name.Equals(rest, StringComparison.OrdinalIgnoreCase)) is { } property => property.Name,
        _ => field.Name,
    };

    private static object? Map(object? value, Func<Tensor, Tensor> map, Ancestors? ancestors)
    {
        if (value is Tensor tensor)
            return tensor.IsInvalid ? tensor : map(tensor);
        if (value is null or IDataset<IMiniBatch> || !MayHoldTensors(value.GetType()) || ancestors?.Contains(value) == true)
            return value;
        var path = new Ancestors(value, ancestors);
        return value switch
        {
            Array array => array.Rank == 1 ? MapArray(array, map, path) : array,
            IDictionary { IsReadOnly: false } dictionary => MapDictionary(dictionary, map, path),
            _ => MapFields(value, null, map, path),
        };
    }

    private static object MapFields(object owner, object? target, Func<Tensor, Tensor> map, Ancestors path)
    {
        foreach (FieldInfo field in FieldsOf(owner.GetType()))
        {
            object? before = field.GetValue(owner), after = Map(before, map, path);
            if (!ReferenceEquals(before, after))
                field.SetValue(target ??= ShallowCopy(owner), after);
        }

        return target ?? owner;
    }

    private static Array MapArray(Array array, Func<Tensor, Tensor> map, Ancestors path)
    {
        Array? copy = null;
        for (int i = 0; i < array.Length; i++)
        {
            object? before = array.GetValue(i), after = Map(before, map, path);
            if (!ReferenceEquals(before, after))
                (copy ??= (Array)array.Clone()).SetValue(after, i);
        }

        return copy ?? array;
    }

    private static IDictionary MapDictionary(IDictionary dictionary, Func<Tensor, Tensor> map, Ancestors path)
    {
        IDictionary? copy = null;
        foreach (DictionaryEntry entry in dictionary)
        {
            object? after = Map(entry.Value, map, path);
            if (!ReferenceEquals(entry.Value, after))
                (copy ??= Copy(dictionary))[entry.Key] = after;
        }

        return copy ?? dictionary;
    }

    private static IDictionary Copy(IDictionary dictionary)
    {
        Type type = dictionary.GetType();
        object?[] comparer = IsFrameworks(type) && type.GetProperty("Comparer") is { } property ? [property.GetValue(dictionary)] : [];
        var copy = (IDictionary)Activator.CreateInstance(type, comparer)!;
        foreach (DictionaryEntry entry in dictionary)
            copy[entry.Key] = entry.Value;
        return copy;
    }

    private static FieldInfo[] FieldsOf(Type type) => FieldsByType.GetOrAdd(
        type, static type => [.. type.AllFields().Where(field => field.DeclaringType != typeof(MiniBatch) && MayHoldTensors(field.FieldType))]);

    private static bool MayHoldTensors(Type type)
    {
        if (type == typeof(object) || type.IsAssignableTo(typeof(Tensor)))
            return true;
        if (type.IsArray)
            return MayHoldTensors(type.GetElementType()!);
        if (type.IsEnum || type.IsPointer || type.IsAssignableTo(typeof(Delegate)) || type.IsAssignableTo(typeof(nn.Module)) || type.Assembly == typeof(torch).Assembly)
            return false;
        return !IsFrameworks(type) || type.GenericTypeArguments.Any(MayHoldTensors);
    }

    private static bool IsFrameworks(Type type) => type.Namespace is "System" || type.Namespace?.StartsWith("System.", StringComparison.Ordinal) == true;

    private sealed class Ancestors(object value, Ancestors? parent)
    {
        public bool Contains(object other) => ReferenceEquals(value, other) || parent?.Contains(other) == true;
    }
}
