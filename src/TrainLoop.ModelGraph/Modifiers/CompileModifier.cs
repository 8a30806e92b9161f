using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

internal sealed class CompileModifier(bool warmUp) : IModifier
{
    public string Description => $"{nameof(Modifiers.Compile)}(warmUp: {(warmUp ? "true" : "false")})";

    public Callable Apply(Callable inner)
    {
        var compiled = new Lazy<Func<object?[], object?>>(() =>
        {
            ParameterExpression array = Expression.Parameter(typeof(object[]));
            Expression[] arguments = [.. Callable.Unpack(array, inner.Signature.Count).Zip(inner.Signature, (value, input) => Expression.Convert(value, input.Type))];
            return Expression.Lambda<Func<object?[], object?>>(Expression.Convert(inner.Emit(arguments, typeof(object)), typeof(object)), array).Compile();
        });
        return new(inner.Name, inner.Signature, inner.ReturnType, warmUp ? compiled.Value : arguments => compiled.Value(arguments))
        {
            Inline = inner.Emit,
            InlinedCalls = inner.InlinedCalls,
        };
    }
}
