namespace TrainLoop.Testing;

/// <summary>Something broke its contract. The message says what was seen and what to mend.</summary>
public sealed class CheckFailedException(string message, Exception? cause = null) : Exception(message, cause);
