using System.Collections.Concurrent;
using System.Linq.Expressions;
using System.Reflection;

namespace TrainLoop.ModelGraph;

/// <summary>Reads one parameter's value from a component, anew at each call.</summary>
internal sealed class ComponentMember(string component, InputParameter parameter)
{
    private readonly ConcurrentDictionary<Type, Func<object, object?>> _readers = [];

    public object? Read(object? source)
    {
        if (source is null)
            throw new ModelArgumentException($"Component '{component}' is null, so it cannot supply '{parameter.Name}'.");
        if (!_readers.TryGetValue(source.GetType(), out Func<object, object?>? reader))
            _readers[source.GetType()] = reader = Reader(source.GetType());
        return reader(source);
    }

    /// <summary>A typed access if the declared type has the instance property or field; otherwise <see cref="Read"/>.</summary>
    public Expression EmitRead(Expression source)
    {
        Expression boxed = Expression.Invoke(Expression.Constant((Func<object?, object?>)Read), Expression.Convert(source, typeof(object)));
        if (Members.FindValue(source.Type, parameter.Name) is not { } member || Members.IsStatic(member))
            return boxed;

        Expression typed = Expression.MakeMemberAccess(source, member);
        return source.Type.IsValueType
            ? typed
            : Expression.Condition(Expression.ReferenceEqual(source, Expression.Constant(null)), Expression.Convert(boxed, typed.Type), typed);
    }

    private Func<object, object?> Reader(Type type)
    {
        if (Members.FindValue(type, parameter.Name) is { } member)
            return source => Members.Read(member, source);

        MethodInfo[] methods = [.. type.GetMethods(Members.Visible).Where(method => method.Name == parameter.Name && !method.IsGenericMethodDefinition)];
        if (methods.Length == 0)
        {
            throw new ModelArgumentException(
                $"Component '{component}' is a {Names.Of(type)}, which has no public property, field or method '{parameter.Name}'. " +
                "Add it, or correct the component's list.");
        }

        // A method that fits no delegate of the wanted type gets its natural one, which the type check then names.
        bool wantsDelegate = parameter.Type.IsSubclassOf(typeof(MulticastDelegate));
        return source => methods.Where(_ => wantsDelegate)
            .Select(method => Bind(parameter.Type, source, method))
            .FirstOrDefault(made => made is not null)
            ?? Bind(NaturalType(methods[0]), source, methods[0]);
    }

    // Given a target, a static method would take it as its first argument.
    private static Delegate? Bind(Type delegateType, object source, MethodInfo method) => method.IsStatic
        ? Delegate.CreateDelegate(delegateType, method, throwOnBindFailure: false)
        : Delegate.CreateDelegate(delegateType, source, method, throwOnBindFailure: false);

    private static Type NaturalType(MethodInfo method) =>
        Expression.GetDelegateType([.. method.GetParameters().Select(taken => taken.ParameterType), method.ReturnType]);
}
