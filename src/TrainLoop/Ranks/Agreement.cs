using System.Text;

namespace TrainLoop;

/// <summary>Ways for all ranks to come to one answer.</summary>
internal static class Agreement
{
    private const int DifferencesShown = 5;

    private enum Answer
    {
        Nothing,
        Text,
        FileNotFound,
        Error,
    }

    public static bool Any(this IProcessGroup world, bool own, string purpose) =>
        world.Size == 1 ? own : world.AllGather(own ? [1] : [], purpose).Any(answer => answer.Length > 0);

    /// <summary>Asks rank 0 alone, which may be the only one that sees the run's files. If it throws, all do.</summary>
    public static string? FromMainRank(this IProcessGroup world, Func<string?> ask, string purpose)
    {
        if (world.Size == 1)
            return ask();
        (Answer, string) Share(Answer kind, string? text) =>
            world.AllGather([(byte)kind, .. Encoding.UTF8.GetBytes(text ?? "")], purpose)[0] is var message ? ((Answer)message[0], Encoding.UTF8.GetString(message.AsSpan(1))) : default;

        string? own;
        try
        {
            own = world.Rank == 0 ? ask() : null;
        }
        catch (Exception error)
        {
            Share(error is FileNotFoundException ? Answer.FileNotFound : Answer.Error, error.Message);
            throw;
        }

        return Share(own is null ? Answer.Nothing : Answer.Text, own) switch
        {
            (Answer.Nothing, _) => null,
            (Answer.Text, var text) => text,
            (Answer.FileNotFound, var message) => throw new FileNotFoundException($"Rank 0: {message}"),
            (_, var message) => throw new InvalidOperationException($"Rank 0: {message}"),
        };
    }

    /// <summary>Fills the other ranks' empty bags with what rank 0 has.</summary>
    public static void CopyFromMain(this IProcessGroup world, StateBag state, string purpose)
    {
        byte[] outline = world.AllGather(world.Rank == 0 ? StateMessage.Write(state, withElements: false) : [], purpose)[0];
        if (world.Rank > 0)
            StateMessage.Read(outline, state, withElements: false);
        world.CopyFromMain(state.Entries.OrderBy(entry => entry.Name, StringComparer.Ordinal).Select(entry => entry.Value).OfType<Tensor>(), purpose);
    }

    /// <summary>Throws on every rank unless all have the same facts in the same order.</summary>
    public static void RequireSame(this IProcessGroup world, IEnumerable<(string Name, string Value)> facts)
    {
        if (world.Size == 1)
            return;
        string[][][] ranks = [.. world.AllGather(Encoding.UTF8.GetBytes(string.Join('\0', facts.Select(fact => $"{Printable(fact.Name)}\n{Printable(fact.Value)}"))), "comparing settings")
            .Select(message => Encoding.UTF8.GetString(message).Split('\0', StringSplitOptions.RemoveEmptyEntries).Select(fact => fact.Split('\n')).ToArray())];
        for (int rank = 1; rank < ranks.Length; rank++)
        {
            if (ranks[rank].SelectMany(fact => fact).SequenceEqual(ranks[0].SelectMany(fact => fact)))
                continue;
            (ILookup<string, string> main, ILookup<string, string> other) = (ranks[0].ToLookup(fact => fact[0], fact => fact[1]), ranks[rank].ToLookup(fact => fact[0], fact => fact[1]));
            IEnumerable<string> differences = main.Concat(other).Select(fact => fact.Key).Distinct().Where(name => !main[name].SequenceEqual(other[name]))
                .Select(name => Invariant($"{name} is {main[name].FirstOrDefault("absent")} on rank 0 and {other[name].FirstOrDefault("absent")} on rank {rank}"));
            throw new InvalidOperationException(
                $"The ranks disagree: {string.Join("; ", differences.Take(DifferencesShown).DefaultIfEmpty("their models' tensors are in another order"))}. Run the same program with the same settings and data on every rank.");
        }
    }

    /// <summary>Does something that the other ranks do too, and tells them if it fails here. Stops they know of already.</summary>
    /// <param name="world">The ranks.</param>
    /// <param name="work">What to do.</param>
    /// <param name="isCancelled">Whether the work's own token is cancelled, so that throwing for it is no failure.</param>
    public static T Watched<T>(this IProcessGroup world, Func<T> work, Func<bool>? isCancelled = null)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (world.Size > 1 && error is not (StopTrainingException or Interrupted or Abandoned))
        {
            if (error is OperationCanceledException cancellation && isCancelled?.Invoke() == true)
                throw world.Spread(cancellation);
            world.Fail(error);
            throw;
        }
    }

    /// <summary>Passes on a cancellation, unless the other ranks know of it.</summary>
    /// <returns>It in the form that tells outer callers so.</returns>
    public static OperationCanceledException Spread(this IProcessGroup world, OperationCanceledException cancellation)
    {
        if (world.Size == 1 || cancellation is Interrupted or Abandoned)
            return cancellation;
        world.Fail(new EarlyEnd(stopReason: null));
        return new Abandoned(cancellation);
    }
}
