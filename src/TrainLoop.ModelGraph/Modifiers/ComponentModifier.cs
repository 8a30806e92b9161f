using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

internal sealed class ComponentModifier : IModifier
{
    private readonly IReadOnlyDictionary<string, IReadOnlyList<string>> _components;
    private readonly bool _allowDuplicate;

    public ComponentModifier(IReadOnlyDictionary<string, IReadOnlyList<string>> components, bool allowDuplicate)
    {
        _components = Freeze(components);
        _allowDuplicate = allowDuplicate;
        if (_components.Keys.FirstOrDefault(name => _components[name].Contains(name)) is { } selfNamed)
            throw new ArgumentException($"Component '{selfNamed}' lists a member of its own name. Rename the component.", nameof(components));
    }

    public string Description =>
        $"{nameof(Modifiers.ReplaceComponent)}({string.Join(", ", _components.Select(entry => $"{entry.Key}: {ValueText.Of(entry.Value)}"))}" +
        (_allowDuplicate ? ", allowDuplicate: true)" : ")");

    public static IReadOnlyDictionary<string, IReadOnlyList<string>> Freeze(IReadOnlyDictionary<string, IReadOnlyList<string>> components) =>
        Names.Freeze(components.Select(entry => KeyValuePair.Create<string, IReadOnlyList<string>>(entry.Key, Names.Freeze(entry.Value, nameof(components)))));

    /// <summary>The components that supply something to this signature, with those members only.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> InUse(Signature signature) => Names.Freeze(
        from component in _components
        let members = Names.Freeze(component.Value.Where(signature.Has).Distinct())
        where members.Count > 0
        select KeyValuePair.Create<string, IReadOnlyList<string>>(component.Key, members));

    public Callable Apply(Callable inner)
    {
        IReadOnlyDictionary<string, IReadOnlyList<string>> used = InUse(inner.Signature);
        Dictionary<string, string> suppliers = Suppliers(used);
        if (!_allowDuplicate && used.Keys.FirstOrDefault(inner.Signature.Has) is { } clash)
        {
            throw new ArgumentException(
                $"Component '{clash}' has the name of a parameter of '{inner.Name}'. Rename it, or use Modifiers.ReplaceComponent with allowDuplicate.");
        }

        InputParameter[] kept = [.. inner.Signature.Where(parameter => !suppliers.ContainsKey(parameter.Name))];
        Signature signature = Signature.Sorted(kept.UnionBy(used.Keys.Select(name => new InputParameter(name, typeof(object))), parameter => parameter.Name));
        (int Position, ComponentMember? Member)[] sources =
        [
            .. inner.Signature.Select(parameter => suppliers.TryGetValue(parameter.Name, out string? component)
                ? (signature.IndexOf(component), new ComponentMember(component, parameter))
                : (signature.IndexOf(parameter.Name), null)),
        ];
        return new(inner.Name, signature, inner.ReturnType, arguments =>
            inner.Call(Array.ConvertAll(sources, source => source.Member is { } member ? member.Read(arguments[source.Position]) : arguments[source.Position])))
        {
            Inline = (arguments, wanted) => inner.Emit(
                Array.ConvertAll(sources, Expression (source) => source.Member?.EmitRead(arguments[source.Position]) ?? arguments[source.Position]), wanted),
            InlinedCalls = inner.InlinedCalls,
        };
    }

    private static Dictionary<string, string> Suppliers(IReadOnlyDictionary<string, IReadOnlyList<string>> used)
    {
        Dictionary<string, string> suppliers = [];
        foreach ((string component, IReadOnlyList<string> members) in used)
        {
            if (members.FirstOrDefault(member => !suppliers.TryAdd(member, component)) is { } claimed)
                throw new ArgumentException($"Components '{suppliers[claimed]}' and '{component}' both supply '{claimed}'. List it under one of them.");
        }

        return suppliers;
    }
}
