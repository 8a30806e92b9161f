using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

/// <summary>The compiled form of a <see cref="LoopModifier"/>: a plain loop over typed lists.</summary>
/// <param name="inner">What runs for each element.</param>
/// <param name="signature">The loop's own parameters.</param>
/// <param name="positions">The parameters that are sequences.</param>
/// <param name="commonLength">Checks the sequences' lengths and returns the one they share.</param>
/// <param name="columns">The returns to collect in a list each, if there are several.</param>
internal sealed class LoopCompiler(Callable inner, Signature signature, int[] positions, Func<int[], int> commonLength, Columns? columns)
{
    public Expression Emit(IReadOnlyList<Expression> arguments, Type wanted)
    {
        Expression[] values = [.. signature.Zip(arguments, (input, value) => input.EmitAccept(value))];
        foreach (int position in positions)
            values[position] = Sequences.EmitRead(values[position], inner.Signature[position]);

        ParameterExpression[] given = [.. values.Select(value => Expression.Variable(value.Type))];
        ParameterExpression[] lists = [.. (columns?.Types ?? [inner.ReturnType]).Select(type => Expression.Variable(Sequences.ListOf(type)))];
        ParameterExpression count = Expression.Variable(typeof(int)), index = Expression.Variable(typeof(int));
        Expression lengths = Expression.NewArrayInit(typeof(int), positions.Select(position => Expression.Property(given[position], nameof(List<>.Count))));
        LabelTarget done = Expression.Label();
        return Expression.Block(
            [.. given, .. lists, count, index],
            [
                .. given.Zip(values, Expression.Assign),
                Expression.Assign(count, Expression.Invoke(Expression.Constant(commonLength), lengths)),
                .. lists.Select(list => Expression.Assign(list, Expression.New(list.Type.GetConstructor([typeof(int)])!, count))),
                Expression.Assign(index, Expression.Constant(0)),
                Expression.Loop(
                    Expression.IfThenElse(
                        Expression.LessThan(index, count),
                        Expression.Block(Step(given, index, lists), Expression.PreIncrementAssign(index)),
                        Expression.Break(done)),
                    done),
                TypedResults.Pack(columns?.Names ?? [], lists, wanted),
            ]);
    }

    private BlockExpression Step(ParameterExpression[] given, Expression index, ParameterExpression[] lists)
    {
        Expression[] arguments = [.. given.Select(Expression (value, i) => positions.Contains(i) ? Expression.Property(value, "Item", index) : value)];
        Expression call = inner.Emit(arguments, columns is null ? inner.ReturnType : TypedResults.TupleOf(columns.Types));
        ParameterExpression row = Expression.Variable(call.Type);
        return Expression.Block(
            [row],
            [
                Expression.Assign(row, call),
                .. lists.Select((list, i) => Expression.Call(
                    list, list.Type.GetMethod(nameof(List<>.Add))!,
                    Expression.Convert(columns is null ? row : TypedResults.Item(row, i), list.Type.GenericTypeArguments[0]))),
            ]);
    }
}
