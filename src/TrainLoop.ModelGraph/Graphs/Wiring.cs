using System.Runtime.InteropServices;

namespace TrainLoop.ModelGraph;

/// <summary>
/// Which node produces each input of each node, by position in the graph. Names are looked up here, once, so that
/// connecting, checking and running walk arrays of integers. Immutable.
/// </summary>
internal sealed class Wiring
{
    /// <summary>Stands for a position where there is no node.</summary>
    public const int None = -1;

    private readonly Dictionary<string, int> _producers;
    private readonly int[]? _rivals;

    // The inputs of all nodes in a row, and where those of each node start.
    private readonly int[] _sources;
    private readonly int[] _starts;

    public Wiring(Graph graph)
    {
        _producers = new(graph.Count);
        _starts = new int[graph.Count + 1];
        for (int position = 0; position < graph.Count; position++)
        {
            Node? node = graph.NodeAt(position);
            _starts[position + 1] = _starts[position] + (node?.InputCount ?? 0);
            if (node?.Output is null)
                continue;

            ref int producer = ref CollectionsMarshal.GetValueRefOrAddDefault(_producers, node.Output, out bool taken);
            if (taken)
                (_rivals ??= [.. Enumerable.Repeat(None, graph.Count)])[position] = producer;
            producer = position;
        }

        _sources = new int[_starts[^1]];
        for (int position = 0; position < graph.Count; position++)
        {
            for (int input = _starts[position]; input < _starts[position + 1]; input++)
                _sources[input] = ProducerOf(graph.NodeAt(position)!.InputAt(input - _starts[position]));
        }
    }

    public IEnumerable<string> Outputs => _producers.Keys;

    /// <summary>How many inputs, over all nodes, have a producer.</summary>
    public int ProducedInputCount => _sources.Length - _sources.Count(None);

    /// <summary>Whether two nodes have one output, which only a graph under construction may.</summary>
    public bool HasRivals => _rivals is not null;

    public int ProducerOf(string variable) => _producers.TryGetValue(variable, out int position) ? position : None;

    /// <summary>The previous node with the same output.</summary>
    public int RivalOf(int producer) => _rivals?[producer] ?? None;

    /// <summary>The producer of each input of a node.</summary>
    public ReadOnlySpan<int> SourcesOf(int consumer) => _sources.AsSpan(_starts[consumer].._starts[consumer + 1]);
}
