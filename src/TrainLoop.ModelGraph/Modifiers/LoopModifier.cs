using System.Collections;
using System.Runtime.ExceptionServices;

namespace TrainLoop.ModelGraph;

/// <summary>Calls once per position of the sequences given for <paramref name="inputs"/>, of which one may be <paramref name="renamed"/>.</summary>
internal sealed class LoopModifier(string description, IReadOnlyList<string> inputs, string? renamed) : IModifier
{
    public string Description => description;

    public bool InParallel { get; init; }

    /// <summary>A model's several returns, to give a list for each rather than a list of results.</summary>
    public (IReadOnlyList<string> Names, IReadOnlyList<Type> Types)? Columns { get; init; }

    public static string Renamed(string input) => $"{input}_loop";

    public static Type ListOf(Type element) => typeof(List<>).MakeGenericType(element);

    public static IList ToList(Type element, IEnumerable<object?> items)
    {
        var list = (IList)Activator.CreateInstance(ListOf(element))!;
        foreach (object? item in items)
            list.Add(item);
        return list;
    }

    /// <summary>The elements of a sequence, each checked against the parameter that will receive it.</summary>
    public static object?[] Elements(object? sequence, InputParameter parameter) => sequence is IEnumerable items and not string
        ? [.. items.Cast<object?>().Select(parameter.Accept)]
        : throw new ModelArgumentException(
            $"The loop over '{parameter.Name}' needs a sequence, but got {(sequence is null ? "null" : "a string")}. Pass an array or a list.");

    public Callable Apply(Callable inner)
    {
        int[] positions = [.. inputs.Select(input => inner.Signature.Require(input, inner.Name))];
        var signature = new Signature(inner.Signature.Select(parameter => inputs.Contains(parameter.Name)
            ? new InputParameter(parameter.Name == renamed ? Renamed(renamed) : parameter.Name, typeof(IEnumerable)) { NodeName = parameter.NodeName }
            : parameter));
        if (Columns is not var (names, types) || inner.ReturnType != typeof(ModelResult))
            return new(inner.Name, signature, ListOf(inner.ReturnType), arguments => ToList(inner.ReturnType, CallEach(inner, positions, arguments)));

        return new(inner.Name, signature, typeof(ModelResult), arguments =>
        {
            object?[] rows = CallEach(inner, positions, arguments);
            return new ModelResult(names, [.. types.Select((type, column) => ToList(type, rows.Select(row => ((ModelResult)row!)[column])))]);
        });
    }

    private object?[] CallEach(Callable inner, int[] positions, object?[] arguments)
    {
        object?[][] sequences = Array.ConvertAll(positions, position => Elements(arguments[position], inner.Signature[position]));
        if (sequences.Any(sequence => sequence.Length != sequences[0].Length))
        {
            throw new ModelArgumentException(
                $"'{inner.Name}' needs sequences of one length, but {string.Join(", ", inputs.Zip(sequences, (name, items) => $"'{name}' has {items.Length}"))}.");
        }

        object?[] results = new object?[sequences[0].Length];
        For(results.Length, index =>
        {
            object?[] own = [.. arguments];
            for (int i = 0; i < positions.Length; i++)
                own[positions[i]] = sequences[i][index];
            results[index] = inner.Call(own);
        });
        return results;
    }

    private void For(int count, Action<int> body)
    {
        if (!InParallel)
        {
            for (int index = 0; index < count; index++)
                body(index);
            return;
        }

        // Break still runs every earlier element, so the error is the one that running in order would give.
        var failures = new ExceptionDispatchInfo?[count];
        Parallel.For(0, count, new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, (index, state) =>
        {
            try
            {
                body(index);
            }
            catch (Exception error)
            {
                failures[index] = ExceptionDispatchInfo.Capture(error);
                state.Break();
            }
        });
        failures.FirstOrDefault(failure => failure is not null)?.Throw();
    }
}
