using System.Collections;
using System.Linq.Expressions;
using System.Reflection;

namespace TrainLoop.ModelGraph;

/// <summary>Reads the sequences that loops walk, and makes the lists that they return.</summary>
internal static class Sequences
{
    private static readonly MethodInfo TypedReader = typeof(Sequences).GetMethod(nameof(ReadTyped), BindingFlags.NonPublic | BindingFlags.Static)!;

    public static Type ListOf(Type element) => typeof(List<>).MakeGenericType(element);

    public static IList ToList(Type element, IEnumerable<object?> items)
    {
        var list = (IList)Activator.CreateInstance(ListOf(element))!;
        foreach (object? item in items)
            list.Add(item);
        return list;
    }

    /// <summary>The elements of a sequence, each checked against the parameter that will receive it.</summary>
    public static object?[] Read(object? sequence, InputParameter element) => sequence is IEnumerable items and not string
        ? [.. items.Cast<object?>().Select(element.Accept)]
        : throw new ModelArgumentException(
            $"The loop over '{element.Name}' needs a sequence, but got {(sequence is null ? "null" : "a string")}. Pass an array or a list.");

    /// <summary>The compiled form of <see cref="Read"/>, which gives a typed list.</summary>
    public static Expression EmitRead(Expression sequence, InputParameter element) =>
        Expression.Call(TypedReader.MakeGenericMethod(element.Type), sequence, Expression.Constant(element));

    private static List<T> ReadTyped<T>(object? sequence, InputParameter element) =>
        sequence is IEnumerable<T> typed and not string ? [.. typed] : [.. Read(sequence, element).Cast<T>()];
}
