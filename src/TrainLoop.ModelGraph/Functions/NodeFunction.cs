using System.ComponentModel;
using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>A parameter as the function declares it. A compiled expression's parameters have no names.</summary>
internal sealed record DeclaredParameter(string? Name, Type Type, bool IsOptional, object? DefaultValue, bool IsParams);

/// <summary>What a node runs, a delegate or a model, before its parameters get their names in the graph.</summary>
internal readonly struct NodeFunction
{
    private const string Lambda = "lambda";

    // Reading attributes is most of the cost of a node, and long graphs reuse a few methods.
    private static readonly ConditionalWeakTable<MethodInfo, Declaration> Declarations = [];

    private readonly Declaration _declared;
    private readonly object _target;

    private NodeFunction(Declaration declared, object target) => (_declared, _target) = (declared, target);

    public string Name => _declared.Name;

    public string Kind => Model is not null ? "model" : Name == Lambda ? Lambda : "method";

    public string? Doc => _declared.Doc;

    public DeclaredParameter[] Parameters => _declared.Parameters;

    public Type ReturnType => _declared.ReturnType;

    public Model? Model => _target as Model;

    public int InlinedCalls => Model?.Callable.InlinedCalls ?? 1;

    public static NodeFunction Of(Model model)
    {
        ArgumentNullException.ThrowIfNull(model);
        Callable callable = model.Callable;
        DeclaredParameter[] parameters = [.. callable.Signature.Select(p => new DeclaredParameter(p.Name, p.Type, p.HasDefault, p.DefaultValue, false))];
        Type returnType = model.Returns.Count == 0 && callable.ReturnType == typeof(object) && model.Modifiers.Count == 0 ? typeof(void) : callable.ReturnType;
        return new(new(typeof(Model), model.Name, model.Doc, parameters, returnType, Invoker: null), model);
    }

    public static NodeFunction Of(Delegate func)
    {
        ArgumentNullException.ThrowIfNull(func);
        Declaration declared = Declarations.GetOrAdd(func.Method, static (_, func) => Declare(func), func);
        return new(declared.TargetType == func.GetType() ? declared : Declare(func), func);
    }

    public object? Call(object?[] arguments) => Model is { } model ? model.Callable.Call(arguments) : _declared.Invoker!((Delegate)_target, arguments);

    public Expression Emit(IReadOnlyList<Expression> arguments, Type wanted) =>
        Model?.Callable.Emit(arguments, wanted) ?? DelegateCalls.Emit((Delegate)_target, arguments);

    /// <summary>The name in the source code. The compiler calls a local function <c>&lt;Outer&gt;g__Name|0_1</c>.</summary>
    public static string NameOf(MethodInfo method)
    {
        string name = method.Name;
        if (name.IndexOf(">g__", StringComparison.Ordinal) is >= 0 and var start)
            return name[(start + 4)..].Split('|')[0];
        return name.StartsWith('<') || method.DeclaringType is null ? Lambda : name;
    }

    public static Expression DefaultOf(DeclaredParameter parameter) => Snapshot.Emit(parameter.DefaultValue, parameter.Type);

    private static Declaration Declare(Delegate func)
    {
        MethodInfo invoke = DelegateCalls.InvokeMethodOf(func.GetType());
        ParameterInfo[] taken = invoke.GetParameters();
        Type? unfit = taken.Select(p => p.ParameterType).Append(invoke.ReturnType).FirstOrDefault(t => t.IsByRef || t.IsByRefLike || t.IsPointer);
        if (unfit is not null)
            throw new ArgumentException($"A node cannot take or return {Names.Of(unfit)}. Use plain values and arrays, without ref, in or out.", nameof(func));

        // An extension method has one parameter more than its delegate, an open instance method one fewer.
        ParameterInfo[] written = func.Method.GetParameters();
        written = written.Length >= taken.Length ? written[^taken.Length..] : taken;
        return new(
            func.GetType(), NameOf(func.Method), func.Method.GetCustomAttribute<DescriptionAttribute>()?.Description,
            [.. written.Zip(taken, Declare)], invoke.ReturnType, DelegateCalls.InvokerOf(func.GetType()));
    }

    private static DeclaredParameter Declare(ParameterInfo written, ParameterInfo taken)
    {
        Type type = taken.ParameterType;
        if (type.IsArray && (written.IsDefined(typeof(ParamArrayAttribute)) || taken.IsDefined(typeof(ParamArrayAttribute))))
            return new(written.Name, type, IsOptional: true, Array.CreateInstanceFromArrayType(type, 0), IsParams: true);
        if (!written.HasDefaultValue)
            return new(written.Name, type, IsOptional: false, null, IsParams: false);

        // Metadata holds default(SomeStruct) as null, and a nullable enum as its number.
        object? value = written.DefaultValue ?? (type.IsValueType ? Activator.CreateInstance(type) : null);
        if (value is not null && Nullable.GetUnderlyingType(type) is { IsEnum: true } enumType)
            value = Enum.ToObject(enumType, value);
        return new(written.Name, type, IsOptional: true, value, IsParams: false);
    }

    private sealed record Declaration(
        Type TargetType, string Name, string? Doc, DeclaredParameter[] Parameters, Type ReturnType, Func<Delegate, object?[], object?>? Invoker);
}
