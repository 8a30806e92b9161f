using System.Collections;
using System.Linq.Expressions;
using System.Runtime.ExceptionServices;

namespace TrainLoop.ModelGraph;

/// <summary>A model's several returns, for a loop that gives a list for each rather than a list of results.</summary>
internal sealed record Columns(IReadOnlyList<string> Names, IReadOnlyList<Type> Types);

/// <summary>Calls once per position of the sequences given for <paramref name="inputs"/>, of which one may be <paramref name="renamed"/>.</summary>
internal sealed class LoopModifier(string description, IReadOnlyList<string> inputs, string? renamed) : IModifier
{
    public string Description => description;

    public bool InParallel { get; init; }

    public Columns? Columns { get; init; }

    /// <summary>Gives null, as a model without returns does, and not a list of nulls.</summary>
    public bool DropsResults { get; init; }

    public static string Renamed(string input) => $"{input}_loop";

    public Callable Apply(Callable inner)
    {
        int[] positions = [.. inputs.Select(input => inner.Signature.Require(input, inner.Name))];
        var signature = new Signature(inner.Signature.Select(parameter => inputs.Contains(parameter.Name)
            ? new InputParameter(parameter.Name == renamed ? Renamed(renamed) : parameter.Name, typeof(IEnumerable)) { NodeName = parameter.NodeName }
            : parameter));
        Columns? columns = inner.ReturnType == typeof(ModelResult) ? Columns : null;
        var loop = new Callable(inner.Name, signature, columns is null ? Sequences.ListOf(inner.ReturnType) : typeof(ModelResult), Run)
        {
            Inline = InParallel ? null : new LoopCompiler(inner, signature, positions, lengths => CommonLength(inner, lengths), columns).Emit,
            InlinedCalls = InParallel ? 1 : inner.InlinedCalls,
        };
        return DropsResults ? WithoutResult(loop) : loop;

        object Run(object?[] arguments)
        {
            object?[] rows = CallEach(inner, positions, arguments);
            return columns is null
                ? Sequences.ToList(inner.ReturnType, rows)
                : new ModelResult(columns.Names, [.. columns.Types.Select((type, i) => Sequences.ToList(type, rows.Select(row => ((ModelResult)row!)[i])))]);
        }
    }

    private static Callable WithoutResult(Callable loop) => new(loop.Name, loop.Signature, typeof(void), arguments =>
    {
        loop.Call(arguments);
        return null;
    })
    {
        Inline = (arguments, wanted) => Expression.Block(loop.Emit(arguments, wanted), Expression.Constant(null)),
        InlinedCalls = loop.InlinedCalls,
    };

    private int CommonLength(Callable inner, int[] lengths) => lengths.AsSpan().ContainsAnyExcept(lengths[0])
        ? throw new ModelArgumentException(
            $"'{inner.Name}' needs sequences of one length, but {string.Join(", ", inputs.Zip(lengths, (name, length) => $"'{name}' has {length}"))}.")
        : lengths[0];

    private object?[] CallEach(Callable inner, int[] positions, object?[] arguments)
    {
        object?[][] sequences = Array.ConvertAll(positions, position => Sequences.Read(arguments[position], inner.Signature[position]));
        object?[] results = new object?[CommonLength(inner, Array.ConvertAll(sequences, sequence => sequence.Length))];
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
