namespace TrainLoop.Trainer;

/// <summary>A batch of texts. Its input holds their hashed words, and a model with a tokeniser of its own reads <see cref="Texts"/>.</summary>
/// <param name="texts">The raw texts.</param>
/// <param name="input">A row of numbers for each.</param>
/// <param name="target">Their labels.</param>
public sealed class TextBatch(IReadOnlyList<string> texts, Tensor input, Tensor target) : SupervisedBatch(input, target)
{
    /// <summary>The texts as they were written.</summary>
    public IReadOnlyList<string> Texts { get; set; } = texts;
}
