using System.ComponentModel;
using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>A parameter as the function declares it. A compiled expression's parameters have no names.</summary>
internal sealed record DeclaredParameter(string? Name, Type Type, bool IsOptional, object? DefaultValue, bool IsParams);

/// <summary>What a node runs, a delegate or a model, before its parameters get their names in the graph.</summary>
internal sealed record NodeFunction(
    string Name,
    string Kind,
    string? Doc,
    IReadOnlyList<DeclaredParameter> Parameters,
    Type ReturnType,
    Func<object?[], object?> Call,
    Inliner Inline,
    Model? Model = null)
{
    private const string Lambda = "lambda";

    // Reading attributes is most of the cost of a node, and long graphs reuse a few methods.
    private static readonly ConditionalWeakTable<MethodInfo, Declaration> Declarations = [];

    public int InlinedCalls => Model?.Callable.InlinedCalls ?? 1;

    public static NodeFunction Of(Model model)
    {
        ArgumentNullException.ThrowIfNull(model);
        Callable callable = model.Callable;
        DeclaredParameter[] parameters = [.. callable.Signature.Select(p => new DeclaredParameter(p.Name, p.Type, p.HasDefault, p.DefaultValue, false))];
        Type returnType = model.Returns.Count == 0 && callable.ReturnType == typeof(object) && model.Modifiers.Count == 0 ? typeof(void) : callable.ReturnType;
        return new(model.Name, "model", model.Doc, parameters, returnType, callable.Call, callable.Emit, model);
    }

    public static NodeFunction Of(Delegate func)
    {
        ArgumentNullException.ThrowIfNull(func);
        Declaration declared = Declarations.GetValue(func.Method, _ => Declare(func));
        if (declared.DelegateType != func.GetType())
            declared = Declare(func);
        return new(
            declared.Name, declared.Name == Lambda ? Lambda : "method", declared.Doc, declared.Parameters, declared.ReturnType,
            DelegateCalls.Boxed(func), (arguments, _) => DelegateCalls.Emit(func, arguments));
    }

    /// <summary>The name in the source code. The compiler calls a local function <c>&lt;Outer&gt;g__Name|0_1</c>.</summary>
    public static string NameOf(MethodInfo method)
    {
        string name = method.Name;
        if (name.IndexOf(">g__", StringComparison.Ordinal) is >= 0 and var start)
            return name[(start + 4)..].Split('|')[0];
        return name.StartsWith('<') || method.DeclaringType is null ? Lambda : name;
    }

    public static Expression DefaultOf(DeclaredParameter parameter) => Expression.Constant(parameter.DefaultValue, parameter.Type);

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
            [.. written.Zip(taken, Declare)], invoke.ReturnType);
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

    private sealed record Declaration(Type DelegateType, string Name, string? Doc, DeclaredParameter[] Parameters, Type ReturnType);
}
