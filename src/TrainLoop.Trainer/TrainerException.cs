namespace TrainLoop.Trainer;

/// <summary>A mistake in a configuration or a data file. The message says where it is and how to correct it.</summary>
/// <param name="message">What to tell the user.</param>
/// <param name="innerException">The error behind it, if any.</param>
public sealed class TrainerException(string message, Exception? innerException = null) : Exception(message, innerException);
