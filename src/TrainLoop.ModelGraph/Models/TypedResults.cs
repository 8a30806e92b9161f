using System.Linq.Expressions;
using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>Gives a model's returns the type that a delegate declares.</summary>
internal static class TypedResults
{
    private const int LongestFlatTuple = 7;

    /// <summary>Null, the one value, or several: as a tuple if that is wanted, otherwise as a <see cref="ModelResult"/>.</summary>
    public static Expression Pack(IReadOnlyList<string> names, Expression[] values, Type wanted) => values switch
    {
        [] => Expression.Constant(null),
        [var only] => only,
        _ when IsTuple(wanted) => Tuple(names, values, wanted),
        _ => Expression.Invoke(Expression.Constant((object?[] boxed) => new ModelResult(names, boxed)), Callable.Box(values)),
    };

    public static Expression Convert(IReadOnlyList<string> names, Expression result, Type wanted)
    {
        if (wanted == typeof(void))
            return result;
        if (result.Type != typeof(ModelResult) || !IsTuple(wanted) || names.Count < 2)
            return Cast(names is [var only] ? only : "result", result, wanted);

        ParameterExpression all = Expression.Variable(result.Type);
        return Expression.Block([all], Expression.Assign(all, result), Tuple(names, [.. names.Select((_, i) => Item(all, i))], wanted));
    }

    /// <summary>The type to ask for so that several returns come without boxing, if there is one.</summary>
    public static Type TupleOf(IReadOnlyList<Type> items) =>
        items.Count > LongestFlatTuple ? typeof(ModelResult) : Type.GetType($"System.ValueTuple`{items.Count}")!.MakeGenericType([.. items]);

    /// <summary>One of several returns, in whichever form <see cref="Pack"/> gave them.</summary>
    public static Expression Item(Expression returns, int index) =>
        IsTuple(returns.Type) ? Expression.Field(returns, $"Item{index + 1}") : Expression.Property(returns, "Item", Expression.Constant(index));

    private static bool IsTuple(Type type) => type.IsValueType && type.IsAssignableTo(typeof(ITuple));

    private static NewExpression Tuple(IReadOnlyList<string> names, Expression[] values, Type tuple)
    {
        Type[] items = tuple.GenericTypeArguments;
        if (items.Length != values.Length || items.Length > LongestFlatTuple)
        {
            throw new ArgumentException(
                $"The model returns {Names.Quote(names)}, which do not fit {Names.Of(tuple)}. " +
                $"Use a tuple of as many items (at most {LongestFlatTuple}), or ModelResult.");
        }

        return Expression.New(tuple.GetConstructor(items)!, values.Select((value, i) => Cast(names[i], value, items[i])));
    }

    private static Expression Cast(string name, Expression value, Type wanted)
    {
        var target = new InputParameter(name, wanted);
        if (!target.CanTake(value.Type) && !value.Type.IsAssignableFrom(wanted))
            throw new ArgumentException($"The model gives '{name}' as {Names.Of(value.Type)}, but the delegate returns it as {Names.Of(wanted)}.");
        return target.EmitAccept(value);
    }
}
