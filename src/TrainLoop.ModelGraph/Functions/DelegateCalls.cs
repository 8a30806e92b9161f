using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>Calls a delegate of any type without reflection.</summary>
internal static class DelegateCalls
{
    // One compilation serves every node with that delegate type.
    private static readonly ConditionalWeakTable<Type, Func<Delegate, object?[], object?>> Invokers = [];

    public static MethodInfo InvokeMethodOf(Type delegateType) => delegateType.GetMethod(nameof(Action.Invoke))!;

    public static Func<Delegate, object?[], object?> InvokerOf(Type delegateType) => Invokers.GetValue(delegateType, CompileInvoker);

    /// <summary>Calls the delegate's method directly where that means the same, so that the JIT can inline it.</summary>
    public static Expression Emit(Delegate function, IReadOnlyList<Expression> arguments)
    {
        MethodInfo method = function.Method;
        bool direct = function.HasSingleTarget
            && method is { DeclaringType.IsValueType: false, IsVirtual: false }
            && method.IsStatic == (function.Target is null)
            && method.GetParameters().Length == arguments.Count
            && method.ReturnType == InvokeMethodOf(function.GetType()).ReturnType;
        return NullIfVoid(direct
            ? Expression.Call(method.IsStatic ? null : Expression.Constant(function.Target, method.DeclaringType!), method, arguments)
            : Expression.Invoke(Expression.Constant(function), arguments));
    }

    private static Func<Delegate, object?[], object?> CompileInvoker(Type delegateType)
    {
        ParameterExpression function = Expression.Parameter(typeof(Delegate));
        ParameterExpression array = Expression.Parameter(typeof(object[]));
        ParameterInfo[] parameters = InvokeMethodOf(delegateType).GetParameters();
        Expression call = Expression.Invoke(
            Expression.Convert(function, delegateType),
            Callable.Unpack(array, parameters.Length).Zip(parameters, (value, parameter) => Expression.Convert(value, parameter.ParameterType)));
        return Expression.Lambda<Func<Delegate, object?[], object?>>(Expression.Convert(NullIfVoid(call), typeof(object)), function, array).Compile();
    }

    private static Expression NullIfVoid(Expression call) =>
        call.Type == typeof(void) ? Expression.Block(call, Expression.Constant(null)) : call;
}
