namespace TrainLoop.Results;

/// <summary>One recorded value.</summary>
/// <param name="Name">The series, such as <c>val/accuracy</c>.</param>
/// <param name="Epoch">The epoch during which it was recorded, from 0.</param>
/// <param name="Step">The optimizer updates that were finished by then.</param>
/// <param name="Value">The value.</param>
public readonly record struct HistoryEntry(string Name, int Epoch, long Step, double Value);
