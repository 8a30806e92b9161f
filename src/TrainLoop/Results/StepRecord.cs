namespace TrainLoop.Results;

/// <summary>The loss and hyperparameters of one step. The hyperparameters are those of the first parameter group.</summary>
/// <param name="Step">The updates that were finished after it, so 1 for the first.</param>
/// <param name="Loss">The weighted total.</param>
/// <param name="SmoothedLoss">Its exponential average with decay 0.98, corrected for starting at 0.</param>
/// <param name="LearningRate">The rate that the update used.</param>
/// <param name="Momentum">The momentum, or Adam's β1.</param>
/// <param name="WeightDecay">The weight decay.</param>
public readonly record struct StepRecord(long Step, double Loss, double SmoothedLoss, double LearningRate, double Momentum, double WeightDecay);
