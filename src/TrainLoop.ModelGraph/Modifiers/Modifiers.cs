namespace TrainLoop.ModelGraph;

/// <summary>Ready-made modifiers for nodes and models.</summary>
public static class Modifiers
{
    /// <summary>Renames <paramref name="input"/> to <c>input_loop</c>, calls once per element and returns a <see cref="List{T}"/>.</summary>
    public static IModifier LoopInput(string input)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(input);
        return new LoopModifier($"{nameof(LoopInput)}({input})", [input], renamed: input);
    }

    /// <summary>Walks sequences of equal length in step, calls once per position and returns a <see cref="List{T}"/>. The names stay.</summary>
    public static IModifier ZipLoopInputs(params IEnumerable<string> inputs)
    {
        var names = Names.Freeze(inputs);
        if (names.Count == 0 || Names.FirstRepeated([.. names]) is not null)
            throw new ArgumentException($"Name at least one input to loop over, and each only once; got {Names.Quote(names)}.", nameof(inputs));
        return new LoopModifier($"{nameof(ZipLoopInputs)}({string.Join(", ", names)})", names, renamed: null);
    }

    /// <summary>Times <paramref name="repeat"/> rounds of <paramref name="number"/> calls, reports the best and returns the last result.</summary>
    /// <param name="number">Calls in a round.</param>
    /// <param name="repeat">Rounds.</param>
    /// <param name="verbose">Also lists every round.</param>
    /// <param name="precision">Decimals shown.</param>
    /// <param name="writer">The console by default.</param>
    /// <param name="clock">The system's by default.</param>
    public static IModifier ProfileTime(int number = 1, int repeat = 1, bool verbose = false, int precision = 2, TextWriter? writer = null, TimeProvider? clock = null)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(number, 1);
        ArgumentOutOfRangeException.ThrowIfLessThan(repeat, 1);
        ArgumentOutOfRangeException.ThrowIfNegative(precision);
        return new ProfileModifier(number, repeat, verbose, precision, new Printer(writer, null), clock ?? TimeProvider.System);
    }

    /// <summary>Before each call, prints the format with its fields filled from the inputs.</summary>
    /// <param name="format">Such as <c>B0 = {B0:F1} mT</c> or <c>{grid.Shape[0]} points</c>.</param>
    /// <param name="writer">The console by default.</param>
    /// <param name="end">What follows the format; a new line by default.</param>
    public static IModifier PrintInputs(string format, TextWriter? writer = null, string? end = null) =>
        new PrintInputsModifier(new PrintFormat(format), new Printer(writer, end));

    /// <summary>After each call, prints the format. Its one field name, whatever it is, means the result.</summary>
    /// <inheritdoc cref="PrintInputs" path="/param"/>
    public static IModifier PrintOutput(string format, TextWriter? writer = null, string? end = null)
    {
        var parsed = new PrintFormat(format);
        _ = parsed.OnlyVariable();
        return new PrintOutputModifier(parsed, new Printer(writer, end));
    }

    /// <summary>Replaces parameters by the objects that have them as public properties, fields or methods, and sorts the signature.</summary>
    /// <param name="components">For each component, the names of the members that it supplies.</param>
    /// <param name="allowDuplicate">Lets a component share the name, and so the argument, of an existing parameter.</param>
    public static IModifier ReplaceComponent(IReadOnlyDictionary<string, IReadOnlyList<string>> components, bool allowDuplicate = false)
    {
        ArgumentNullException.ThrowIfNull(components);
        return new ComponentModifier(components, allowDuplicate);
    }

    /// <summary>Calls through the compiled code that <see cref="Model.AsDelegate"/> uses. Results are unchanged.</summary>
    /// <param name="warmUp">Compiles when the modifier is applied, rather than in the first call.</param>
    public static IModifier Compile(bool warmUp = true) => new CompileModifier(warmUp);
}
