using System.Collections.Concurrent;
using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace TrainLoop.Inspection;

/// <summary>Where a hook sits in a layer's call.</summary>
internal enum LayerSide
{
    Input,
    Output,
}

/// <summary>
/// Hooks on modules of any signature. A hook gets the output, or the arguments (several as a tuple), and returns them or a
/// replacement. Each side of a layer has a single hook with TorchSharp, which loses the order of its own once one is removed.
/// </summary>
internal static class LayerHooks
{
    private static readonly ConditionalWeakTable<nn.Module, Chain> InputChains = [], OutputChains = [];
    private static readonly ConcurrentDictionary<(Type, LayerSide), Registrar> Registrars = new();

    /// <summary>Registers a hook with TorchSharp, and returns what removes it.</summary>
    private delegate Action Registrar(nn.Module layer, Func<object?, object?> hook);

    /// <summary>The type of what a hook gets; null for a container that cannot be called, such as a ModuleList.</summary>
    public static Type? TypeAt(this nn.Module layer, LayerSide side) => CallableBase(layer) is { } callable ? TypeAt(callable, side) : null;

    public static IDisposable Hook(this nn.Module layer, LayerSide side, Func<object?, object?> hook)
    {
        Type callable = CallableBase(layer)
            ?? throw new ArgumentException($"{NameOf(layer.GetType())} has no forward method to hook. Give one of the layers inside it.", nameof(layer));
        Chain chain = (side == LayerSide.Input ? InputChains : OutputChains).GetOrCreateValue(layer);
        chain.Remove ??= Registrars.GetOrAdd((callable, side), key => Compile(key.Item1, key.Item2))(layer, chain.Run);
        var link = new StrongBox<Func<object?, object?>>(hook);
        chain.Links = [.. chain.Links, link];
        return new Undo(() => chain.Drop(link));
    }

    /// <summary>Shows each output without changing it.</summary>
    public static IDisposable Watch(this nn.Module layer, Action<object?> see) => layer.Hook(LayerSide.Output, output =>
    {
        see(output);
        return output;
    });

    /// <summary>The value, or a copy of its tuples, lists and objects, with other tensors.</summary>
    public static object? MapTensors(object? value, Func<Tensor, Tensor> map) => value is null ? null : TensorMembers.Map(value, map);

    public static List<Tensor> TensorsIn(object? value)
    {
        List<Tensor> found = [];
        MapTensors(value, tensor =>
        {
            found.Add(tensor);
            return tensor;
        });
        return found;
    }

    private static Type? CallableBase(nn.Module layer)
    {
        Type? type = layer.GetType();
        while (type is not null && !(type.DeclaringType == typeof(nn) && type.Name.StartsWith("Module`", StringComparison.Ordinal)))
            type = type.BaseType;
        return type;
    }

    private static Type TypeAt(Type callable, LayerSide side) => (side, callable.GenericTypeArguments) switch
    {
        (LayerSide.Output, [.., Type result]) => result,
        (_, [Type only, _]) => only,
        (_, Type[] all) => Type.GetType(Invariant($"System.ValueTuple`{all.Length - 1}"), throwOnError: true)!.MakeGenericType(all[..^1]),
    };

    // TorchSharp has a base class, with delegate types of its own, for each number of arguments.
    private static Registrar Compile(Type callable, LayerSide side)
    {
        Type hookType = callable.BaseType!.GenericTypeArguments[side == LayerSide.Input ? 0 : 1], valueType = TypeAt(callable, side);
        MethodInfo signature = hookType.GetMethod("Invoke")!;
        ParameterExpression layer = Expression.Parameter(typeof(nn.Module)), hook = Expression.Parameter(typeof(Func<object?, object?>));
        ParameterExpression[] arguments = [.. signature.GetParameters().Select(parameter => Expression.Parameter(parameter.ParameterType))];
        Expression value = side == LayerSide.Output || arguments.Length == 2 ? arguments[^1] : Expression.New(valueType.GetConstructors()[0], arguments[1..]);
        Expression adapter = Expression.Lambda(hookType, Expression.Convert(Expression.Invoke(hook, Expression.Convert(value, typeof(object))), signature.ReturnType), arguments);

        MethodInfo register = callable.GetMethod(side == LayerSide.Input ? "register_forward_pre_hook" : "register_forward_hook", [hookType])!;
        ParameterExpression remover = Expression.Variable(register.ReturnType);
        BlockExpression body = Expression.Block(
            [remover],
            Expression.Assign(remover, Expression.Call(Expression.Convert(layer, callable), register, adapter)),
            Expression.Lambda<Action>(Expression.Call(remover, "remove", null)));
        return Expression.Lambda<Registrar>(body, layer, hook).Compile();
    }

    private sealed class Chain
    {
        public StrongBox<Func<object?, object?>>[] Links { get; set; } = [];

        public Action? Remove { get; set; }

        public object? Run(object? value) => Links.Aggregate(value, (current, link) => link.Value!(current));

        public void Drop(StrongBox<Func<object?, object?>> link)
        {
            Links = [.. Links.Where(other => other != link)];
            if (Links.Length > 0)
                return;
            Remove!();
            Remove = null;
        }
    }
}
