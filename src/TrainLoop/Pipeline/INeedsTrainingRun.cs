namespace TrainLoop;

/// <summary>A callback that acts on a training run's own events, and so would do nothing among an evaluation loop's callbacks.</summary>
internal interface INeedsTrainingRun;
