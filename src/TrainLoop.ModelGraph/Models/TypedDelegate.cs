using System.Linq.Expressions;
using System.Reflection;

namespace TrainLoop.ModelGraph;

/// <summary>Compiles a model into a delegate of the user's type.</summary>
internal static class TypedDelegate
{
    public static TDelegate Compile<TDelegate>(Callable model, IReadOnlyList<string> returns)
        where TDelegate : Delegate
    {
        if (typeof(TDelegate).IsAbstract)
            throw new ArgumentException($"Name a concrete delegate type, such as a Func, for {model.Name}{model.Signature}.");

        MethodInfo invoke = DelegateCalls.InvokeMethodOf(typeof(TDelegate));
        ParameterExpression[] parameters = [.. invoke.GetParameters().Select(parameter => Expression.Parameter(parameter.ParameterType))];
        InputParameter[] omitted = [.. model.Signature.Skip(parameters.Length)];
        if (parameters.Length > model.Signature.Count || omitted.Any(input => !input.HasDefault))
            throw new ArgumentException($"{Names.Of(typeof(TDelegate))} takes {parameters.Length} arguments, which do not fit {model.Name}{model.Signature}.");
        foreach ((InputParameter input, ParameterExpression given) in model.Signature.Zip(parameters))
        {
            if (!input.CanTake(given.Type))
            {
                throw new ArgumentException(
                    $"{model.Name}{model.Signature} needs {Names.Of(input.Type)} for '{input.Name}', but the delegate passes {Names.Of(given.Type)}.");
            }
        }

        Expression call = model.Emit([.. parameters, .. omitted.Select(input => Snapshot.Emit(input.DefaultValue, input.Type))], invoke.ReturnType);
        return Expression.Lambda<TDelegate>(TypedResults.Convert(returns, call, invoke.ReturnType), parameters).Compile();
    }
}
