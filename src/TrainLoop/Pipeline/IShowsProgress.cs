namespace TrainLoop.Callbacks;

/// <summary>Marks a callback that shows a run's progress on the terminal, and so takes the place of the default progress bar.</summary>
public interface IShowsProgress;
