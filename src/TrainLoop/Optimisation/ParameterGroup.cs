namespace TrainLoop.Optimizers;

/// <summary>Parameters that share a learning rate and the like.</summary>
public sealed class ParameterGroup
{
    /// <summary>A group whose learning rate starts at its base rate.</summary>
    public ParameterGroup(IEnumerable<(string Name, Tensor Parameter)> parameters, double learningRate)
    {
        (string Name, Tensor Parameter)[] all = [.. parameters];
        Names = [.. all.Select(entry => entry.Name)];
        Parameters = [.. all.Select(entry => entry.Parameter)];
        LearningRate = BaseLearningRate = learningRate;
    }

    /// <summary>The parameters, frozen ones too; a tied weight appears once.</summary>
    public IReadOnlyList<Tensor> Parameters { get; }

    /// <summary>The names of <see cref="Parameters"/> in their module.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The rate that a schedule starts from.</summary>
    public double BaseLearningRate { get; set => field = Require.NotNegative(value, nameof(BaseLearningRate)); }

    /// <summary>The rate of the next update. A schedule sets it just before each step starts.</summary>
    public double LearningRate { get; set => field = Require.NotNegative(value, nameof(LearningRate)); }

    /// <summary>The momentum, or Adam's β1.</summary>
    public double Momentum { get; set => field = Require.NotNegative(value, nameof(Momentum)); }

    /// <summary>The weight decay.</summary>
    public double WeightDecay { get; set => field = Require.NotNegative(value, nameof(WeightDecay)); }
}
