namespace TrainLoop.Models;

/// <summary>How a node takes in its neighbours.</summary>
public enum GraphArchitecture
{
    /// <summary>A sum that is normalised by both ends' degrees.</summary>
    Gcn,

    /// <summary>A sum, followed by two layers.</summary>
    Gin,

    /// <summary>The same with edge features.</summary>
    Gine,

    /// <summary>The neighbours' mean beside the node itself.</summary>
    GraphSage,

    /// <summary>Attention over the neighbours, with edge features.</summary>
    Gat,

    /// <summary>Each edge's features make the matrix for its message. That takes memory for <c>Width</c>² numbers per edge.</summary>
    Mpnn,

    /// <summary>Mean, minimum, maximum and deviation of the messages, scaled by degree, with edge features.</summary>
    Pna,

    /// <summary>Residual blocks with a learnt aggregation, for deep networks, with edge features.</summary>
    DeeperGcn,
}

/// <summary>How a graph's nodes become one vector.</summary>
public enum GraphPooling
{
    /// <summary>Their mean.</summary>
    Mean,

    /// <summary>Their sum.</summary>
    Sum,

    /// <summary>Their maximum, channel by channel.</summary>
    Max,

    /// <summary>A mean with learnt weights.</summary>
    Attention,

    /// <summary>Two rounds of attention that an LSTM steers.</summary>
    Set2Set,
}

/// <summary>How the layers' outputs are combined, before a last linear map.</summary>
public enum JumpingKnowledge
{
    /// <summary>Only the last is used.</summary>
    Last,

    /// <summary>They are concatenated.</summary>
    Cat,

    /// <summary>Their maximum, element by element.</summary>
    Max,

    /// <summary>A mean whose weights come from an LSTM.</summary>
    Lstm,

    /// <summary>There is no last map, and the last layer is its convolution alone.</summary>
    None,
}

/// <summary>The activation of a graph network.</summary>
public enum GraphActivation
{
    /// <summary>ReLU.</summary>
    Relu,

    /// <summary>ELU.</summary>
    Elu,

    /// <summary>Leaky ReLU with a slope of 0.01.</summary>
    LeakyRelu,

    /// <summary>GELU.</summary>
    Gelu,

    /// <summary>The hyperbolic tangent.</summary>
    Tanh,
}

/// <summary>How <see cref="GraphArchitecture.DeeperGcn"/> combines a node's messages.</summary>
public enum GraphAggregation
{
    /// <summary>A mean that is weighted by a softmax of t times the message, channel by channel.</summary>
    Softmax,

    /// <summary>The mean of the p-th powers, to the power of 1/p.</summary>
    Power,

    /// <summary>Their sum.</summary>
    Add,

    /// <summary>Their mean.</summary>
    Mean,

    /// <summary>Their maximum.</summary>
    Max,
}

/// <summary>The order within a layer of <see cref="GraphArchitecture.DeeperGcn"/>.</summary>
public enum GraphBlock
{
    /// <summary>Norm, activation, dropout and convolution, added to the input.</summary>
    ResPlus,

    /// <summary>Convolution, norm and activation, added to the input; then dropout.</summary>
    Res,

    /// <summary>The same, without adding the input.</summary>
    Plain,
}
