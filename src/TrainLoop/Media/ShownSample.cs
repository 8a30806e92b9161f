namespace TrainLoop;

/// <summary>A sample with its prediction, as people are shown it.</summary>
/// <param name="Key">What it was chosen by; the lowest are kept.</param>
/// <param name="Index">Its position in the dataset.</param>
/// <param name="Id">Its id.</param>
/// <param name="Image">Its input, if that is shaped like a picture.</param>
/// <param name="Input">Otherwise the first of its input's numbers.</param>
/// <param name="Target">The class, or the first numbers.</param>
/// <param name="Prediction">The class with its probability, or the first numbers.</param>
internal sealed record ShownSample(double Key, long Index, string Id, Picture? Image, string Input, string Target, string Prediction)
{
    private const int MaxSide = 128, MaxNumbers = 6;

    public static ShownSample Of(SupervisedView batch, int row, double key, long index, object id, IReadOnlyList<string>? classes)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor? input = batch.Input?[row];
        Picture? image = input is not null && Picture.Fits(input.shape) ? Picture.Of(input, MaxSide) : null;
        Tensor target = batch.Target[row], output = batch.Output[row];
        (string wanted, string predicted) = batch.HasClasses ? (ClassName(target.ToWholeNumber(), classes), Likeliest(output, classes)) : (Numbers(target), Numbers(output));
        return new(key, index, Invariant($"{(id is DatumId known ? known.Index : id)}"), image, image is null && input is not null ? Numbers(input) : "", wanted, predicted);
    }

    public static string ClassName(long label, IReadOnlyList<string>? classes) => label >= 0 && label < classes?.Count ? classes[(int)label] : Invariant($"{label}");

    private static string Likeliest(Tensor scores, IReadOnlyList<string>? classes)
    {
        long best = scores.argmax().ToWholeNumber();
        return Invariant($"{ClassName(best, classes)} ({100 * scores.to(ScalarType.Float32).softmax(0)[best].ToNumber():F0}%)");
    }

    private static string Numbers(Tensor values)
    {
        IEnumerable<string> first = values.reshape(values.NumberOfElements).narrow(0, 0, Math.Min(values.NumberOfElements, MaxNumbers)).ShownValues()
            .Select(value => values.is_floating_point() ? Invariant($"{value:G4}") : Invariant($"{value:F0}"));
        return string.Join(' ', values.NumberOfElements > MaxNumbers ? first.Append("...") : first);
    }
}
