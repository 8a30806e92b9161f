using System.Collections;
using System.Diagnostics.CodeAnalysis;

namespace TrainLoop.TaskGraph;

/// <summary>The outputs of the latest iteration. Asking for one runs its node if need be; enumerating gives those that exist.</summary>
[SuppressMessage("Naming", "CA1710", Justification = "It computes on demand, which a collection would not.")]
public sealed class OutputCache : IEnumerable<KeyValuePair<string, object?>>
{
    private readonly ExecutableGraph _graph;
    private readonly OrderedDictionary<string, object?> _outputs = [];
    private readonly List<(string Asker, string Asked)> _requests = [];

    internal OutputCache(ExecutableGraph graph) => _graph = graph;

    internal IEnumerable<(string Asker, string Asked)> Requests => _requests.Distinct();

    /// <summary>A node's output.</summary>
    /// <exception cref="KeyNotFoundException">No node of that name is selected.</exception>
    /// <exception cref="TaskNodeException">The node failed, and has left no entry.</exception>
    public object? this[string name]
    {
        get
        {
            object? output = Run(_graph[name]);
            return output is DeferredOutput deferred ? _outputs[name] = _graph.Owner.Tensors.Keep(deferred.Compute) : output;
        }
    }

    /// <inheritdoc cref="this[string]"/>
    /// <exception cref="InvalidCastException">The output has another type.</exception>
    public T Get<T>(string name) => Cast<T>(this[name], "The output of", name);

    /// <summary>Whether the node has run. It is not made to.</summary>
    public bool Contains(string name) => _outputs.ContainsKey(name);

    /// <summary>Forgets the outputs and who asked for them, so that the nodes run again. A data node gives the same batch.</summary>
    public void Clear()
    {
        _outputs.Clear();
        _requests.Clear();
    }

    /// <inheritdoc/>
    public IEnumerator<KeyValuePair<string, object?>> GetEnumerator() =>
        _outputs.ToList().Select(entry => entry.Value is DeferredOutput ? new(entry.Key, this[entry.Key]) : entry).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal static T Cast<T>(object? value, string what, string name) => value switch
    {
        T typed => typed,
        null when default(T) is null => default!,
        _ => throw new InvalidCastException($"{what} '{name}' is {(value is null ? "null" : $"a {Spelled(value.GetType())}")}, and was asked for as a {Spelled(typeof(T))}."),
    };

    internal object? Run(TaskNode node)
    {
        NodeCalls calls = _graph.Owner.Calls;
        string name = node.Name;
        if (calls.Innermost is { } asker && asker != name)
            _requests.Add((asker, name));
        if (_outputs.TryGetValue(name, out object? output))
            return output;
        calls.RefuseCycle(name);
        return _outputs[name] = _graph.Owner.IsIterating(_graph) ? Compute(calls, node) : ComputeOnDemand(calls, node);
    }

    private static object? Compute(NodeCalls calls, TaskNode node) => calls.Call(node.Name, NodeCalls.Forward, node, static node => node.Produce());

    private static string Spelled(Type type) => type.IsGenericType ? $"{NameOf(type)}<{string.Join(", ", type.GenericTypeArguments.Select(Spelled))}>" : type.Name;

    private object? ComputeOnDemand(NodeCalls calls, TaskNode node) => _graph.Owner.OnDemand(_graph, () => Compute(calls, node));
}

/// <summary>An output that is made only if somebody reads it.</summary>
internal sealed record DeferredOutput(Func<object?> Compute);
