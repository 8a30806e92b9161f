namespace TrainLoop.Models;

/// <summary>The shape of a <see cref="GraphNetwork"/>. An option that names an architecture has no effect on the others.</summary>
/// <param name="Architecture">How a node takes in its neighbours.</param>
public sealed record GraphNetworkOptions(GraphArchitecture Architecture)
{
    /// <summary>The outputs per graph.</summary>
    public int Outputs { get; init; } = 1;

    /// <summary>The width of a node's vector.</summary>
    public int Width { get; init; } = 256;

    /// <summary>The number of convolutions.</summary>
    public int Depth { get; init; } = 5;

    /// <summary>How many categories each node feature has; by default, those of the Open Graph Benchmark's atoms.</summary>
    public IReadOnlyList<int> NodeCategories { get; init; } = [119, 5, 12, 12, 10, 6, 6, 2, 2];

    /// <summary>How many categories each edge feature has; by default, those of its bonds. Empty for edges without features.</summary>
    public IReadOnlyList<int> EdgeCategories { get; init; } = [5, 6, 2];

    /// <summary>By default 0.5 for Gcn, Gin and Gine, 0.2 for GraphSage, Mpnn and Pna, and 0 for the others.</summary>
    public double? Dropout { get; init; }

    /// <summary>By default ELU for Gat, and ReLU for the others.</summary>
    public GraphActivation? Activation { get; init; }

    /// <summary>Whether the activation comes before the norm. Not for DeeperGcn.</summary>
    public bool ActivationFirst { get; init; }

    /// <summary>Whether each layer has a batch norm over all nodes.</summary>
    public bool BatchNorm { get; init; } = true;

    /// <summary>How the layers' outputs are combined. Not for DeeperGcn.</summary>
    public JumpingKnowledge JumpingKnowledge { get; init; }

    /// <summary>How a graph's nodes become one vector.</summary>
    public GraphPooling Pooling { get; init; }

    /// <summary>For Gat: the attention heads, which must divide <see cref="Width"/>.</summary>
    public int Heads { get; init; } = 1;

    /// <summary>For Gat: whether the attention's nonlinearity comes before its vector, as in GATv2.</summary>
    public bool V2 { get; init; }

    /// <summary>For Pna, which needs it: <see cref="GraphDatum.DegreeHistogram"/> of the training set.</summary>
    public IReadOnlyList<long>? DegreeHistogram { get; init; }

    /// <summary>For DeeperGcn: how messages are combined.</summary>
    public GraphAggregation Aggregation { get; init; }

    /// <summary>For DeeperGcn: the softmax's factor.</summary>
    public double T { get; init; } = 0.1;

    /// <summary>For DeeperGcn: whether each layer learns its <see cref="T"/>.</summary>
    public bool LearnT { get; init; } = true;

    /// <summary>For DeeperGcn: the power.</summary>
    public double P { get; init; } = 1;

    /// <summary>For DeeperGcn: whether each layer learns its <see cref="P"/>.</summary>
    public bool LearnP { get; init; }

    /// <summary>For DeeperGcn: the order within a layer.</summary>
    public GraphBlock Block { get; init; }

    internal double DropoutRate => Dropout ?? Architecture switch
    {
        GraphArchitecture.Gcn or GraphArchitecture.Gin or GraphArchitecture.Gine => 0.5,
        GraphArchitecture.GraphSage or GraphArchitecture.Mpnn or GraphArchitecture.Pna => 0.2,
        _ => 0,
    };

    internal GraphActivation UsedActivation => Activation ?? (Architecture == GraphArchitecture.Gat ? GraphActivation.Elu : GraphActivation.Relu);

    internal bool UsesEdgeFeatures =>
        EdgeCategories.Count > 0 && Architecture is not (GraphArchitecture.Gcn or GraphArchitecture.Gin or GraphArchitecture.GraphSage);

    internal GraphNetworkOptions Checked()
    {
        Require.Positive(Outputs);
        Require.Positive(Width);
        Require.Positive(Depth);
        Require.Positive(Heads);
        Require.Fraction(DropoutRate, nameof(Dropout));
        Require.Finite(T);
        Require.Finite(P);
        string? problem =
            Array.Find<Enum>([Architecture, UsedActivation, JumpingKnowledge, Pooling, Aggregation, Block], choice => !Enum.IsDefined(choice.GetType(), choice)) is { } unknown
                ? $"{unknown} is no {unknown.GetType().Name}. Use one of {Quoted(Enum.GetNames(unknown.GetType()))}."
            : NodeCategories.Count == 0 || NodeCategories.Concat(EdgeCategories).Any(size => size < 1)
                ? "NodeCategories is empty, or it or EdgeCategories has a size below 1. Give the number of categories of each feature."
            : Architecture == GraphArchitecture.Gat && Width % Heads != 0 ? Invariant($"Width is {Width} and Heads is {Heads}. Make Width a multiple of Heads.")
            : Architecture == GraphArchitecture.Pna && (DegreeHistogram is null || DegreeHistogram.Any(count => count < 0) || !DegreeHistogram.Skip(1).Any(count => count > 0))
                ? "Pna needs the degrees of training graphs that have edges. Set DegreeHistogram to GraphDatum.DegreeHistogram of the training set."
            : Architecture == GraphArchitecture.Mpnn && !UsesEdgeFeatures
                ? "Mpnn makes its matrices from edge features. Give EdgeCategories, or use another architecture."
            : P == 0 ? "P is 0, which has no root. Use another power, such as 1."
            : null;
        return problem is null ? this : throw new ArgumentException(problem);
    }
}
