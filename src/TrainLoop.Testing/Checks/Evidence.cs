using System.Security.Cryptography;

namespace TrainLoop.Testing;

/// <summary>Named observations in the order made, as texts that are equal only if the bits are.</summary>
internal sealed class Evidence
{
    private readonly OrderedDictionary<string, string> _seen = [];

    public static string Fingerprint(IEnumerable<Tensor> tensors)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (Tensor tensor in tensors)
        {
            hash.AppendData(System.Text.Encoding.UTF8.GetBytes(Invariant($"{tensor.dtype}{tensor.shape}")));
            tensor.ReadBytes(hash.AppendData);
        }

        return $"#{Convert.ToHexStringLower(hash.GetCurrentHash())[..12]}";
    }

    /// <summary>All tensors in an object, to any depth.</summary>
    public static List<Tensor> TensorsIn(object owner)
    {
        List<Tensor> found = [];
        TensorMembers.Map(owner, tensor =>
        {
            found.Add(tensor);
            return tensor;
        });
        return found;
    }

    /// <summary>Other tests' garbage would lower the count of live tensors in the middle of a check.</summary>
    public static void CollectGarbage()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
    }

    /// <summary>How many more tensors are alive after an action that has run once before.</summary>
    public static long TensorsLeftBy(Action action)
    {
        // The scope keeps a stray tensor from being finalized, which would hide it.
        using DisposeScope scope = NewDisposeScope();
        action();
        CollectGarbage();
        long before = Tensor.TotalCount;
        action();
        return Tensor.TotalCount - before;
    }

    /// <summary>Explains the error that follows from keeping a tensor which the loop disposes.</summary>
    public static T Explained<T>(string subject, string remedy, Func<T> action)
    {
        try
        {
            return action();
        }
        catch (Exception error) when (error is not CheckFailedException && DisposedTensor.Caused(error.GetBaseException()))
        {
            throw new CheckFailedException($"{subject} uses a tensor that has been disposed. {remedy}", error);
        }
    }

    public void Note(string what, object? value)
    {
        string name = what;
        for (int repeat = 2; _seen.ContainsKey(name); repeat++)
            name = Invariant($"{what} (number {repeat})");
        _seen[name] = value switch
        {
            Tensor tensor => Fingerprint([tensor]),
            System.Collections.IEnumerable list and not string => $"[{string.Join(", ", list.Cast<object?>().Select(item => Invariant($"{item}")))}]",
            _ => Invariant($"{value}"),
        };
    }

    /// <summary>The first thing that differs in another run, in words; null if nothing does.</summary>
    /// <param name="other">The other run.</param>
    /// <param name="sharedOnly">Whether to pass over what only one run has.</param>
    public string? DifferenceIn(Evidence other, bool sharedOnly = false) => _seen.Keys.Union(other._seen.Keys)
        .Select(what => (What: what, Expected: _seen.GetValueOrDefault(what), Actual: other._seen.GetValueOrDefault(what)))
        .Where(pair => pair.Expected != pair.Actual && !(sharedOnly && (pair.Expected is null || pair.Actual is null)))
        .Select(pair => pair is { Expected: ['#', ..], Actual: ['#', ..] } ? $"{pair.What} changed" : $"{pair.What} was {pair.Actual ?? "missing"} instead of {pair.Expected ?? "missing"}")
        .FirstOrDefault();
}
