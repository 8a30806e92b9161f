namespace TrainLoop;

/// <summary>The exponential average of the steps' losses, corrected for starting at 0.</summary>
internal sealed class SmoothedLoss
{
    private const double Decay = 0.98;

    private long _count;
    private double _average;

    public double Add(double loss)
    {
        _average = (Decay * _average) + ((1 - Decay) * loss);
        return _average / (1 - Math.Pow(Decay, ++_count));
    }

    public void SaveState(StateBag state)
    {
        state.Set("count", _count);
        state.Set("average", _average);
    }

    public void LoadState(StateBag state) => (_count, _average) = (state.GetInt64("count"), state.GetDouble("average"));
}
