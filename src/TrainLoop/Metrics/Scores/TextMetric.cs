namespace TrainLoop.Scores;

/// <summary>A score of generated texts against one reference each; higher is better. Words are what white space separates.</summary>
public sealed class TextMetric
{
    private readonly Func<string, string, double[]> _tally;
    private readonly Func<double[], double> _finish;

    private TextMetric(string name, Func<string, string, double[]> tally, Func<double[], double> finish) => (Name, _tally, _finish) = (name, tally, finish);

    /// <summary>The value's key in a <see cref="ScoreSet"/>.</summary>
    public string Name { get; }

    /// <summary>The percentage of pairs that are equal in lower case, without ASCII punctuation and without "a", "an" and "the".</summary>
    public static TextMetric ExactMatch() => Mean("EM", (reference, output) => Words.OfAnswer(reference).SequenceEqual(Words.OfAnswer(output)) ? 100 : 0);

    /// <summary>100 times the mean F1 of the pairs' words, taken as for <see cref="ExactMatch"/>. Two empty texts agree fully.</summary>
    public static TextMetric TokenF1() => Mean("F1", (reference, output) =>
        Words.Shared(Words.OfAnswer(reference), Words.OfAnswer(output), 1) is var overlap && overlap.Reference + overlap.Output == 0 ? 100 : 100 * overlap.Of(RougePart.F));

    /// <summary>The mean overlap of the pairs' runs of <paramref name="n"/> words. An empty text scores 0.</summary>
    /// <param name="n">The length of a run.</param>
    /// <param name="part">Which share is reported.</param>
    /// <param name="clean">Whether tags such as &lt;unk&gt; are dropped, and all but letters and digits separate words.</param>
    /// <param name="distinct">Whether a run counts once however often it occurs, rather than as often as both texts have it.</param>
    public static TextMetric Rouge(int n, RougePart part = RougePart.F, bool clean = false, bool distinct = false)
    {
        Require.Positive(n);
        return Mean(Invariant($"ROUGE-{n}_{part}"), (reference, output) => Words.Shared(Words.Of(reference, clean), Words.Of(output, clean), n, distinct).Of(part));
    }

    /// <summary>The mean share of the pairs' longest common subsequence of words. An empty text scores 0.</summary>
    /// <inheritdoc cref="Rouge" path="/param"/>
    public static TextMetric RougeL(RougePart part = RougePart.F, bool clean = false) =>
        Mean($"ROUGE-L_{part}", (reference, output) => Words.CommonSubsequence(Words.Of(reference, clean), Words.Of(output, clean)).Of(part));

    /// <summary>The mean of each pair's BLEU, over runs of 1 to 4 words and without smoothing.</summary>
    /// <inheritdoc cref="CorpusBleu" path="/param"/>
    public static TextMetric SentenceBleu(bool lowerCase = false, bool percent = false) =>
        Mean("Sentence_BLEU", (reference, output) => Bleu.Of(Bleu.Counts(reference, output, lowerCase)) * (percent ? 100 : 1));

    /// <summary>BLEU of all pairs' pooled counts, over runs of 1 to 4 words and without smoothing.</summary>
    /// <param name="lowerCase">Whether case is ignored.</param>
    /// <param name="percent">Whether the value runs to 100, rather than 1.</param>
    public static TextMetric CorpusBleu(bool lowerCase = false, bool percent = false) =>
        new("Corpus_BLEU", (reference, output) => Bleu.Counts(reference, output, lowerCase), counts => Bleu.Of(counts) * (percent ? 100 : 1));

    /// <summary>The values of several metrics under their names.</summary>
    /// <exception cref="ArgumentException">The lists are empty or differ in length, or a name is repeated.</exception>
    public static ScoreSet Evaluate(IReadOnlyList<string> references, IReadOnlyList<string> outputs, params IEnumerable<TextMetric> metrics) =>
        new(metrics.Select(metric => (metric.Name, metric.Compute(references, outputs))));

    /// <summary>The value for whole lists.</summary>
    /// <exception cref="ArgumentException">They are empty or differ in length.</exception>
    public double Compute(IReadOnlyList<string> references, IReadOnlyList<string> outputs) => _finish(Tally(references, outputs));

    /// <summary>The metric for a loop whose batches hold texts.</summary>
    /// <param name="outputs">Picks the generated texts from a batch.</param>
    /// <param name="references">Picks the right ones.</param>
    public IMetric<TBatch> For<TBatch>(Func<TBatch, IReadOnlyList<string>> outputs, Func<TBatch, IReadOnlyList<string>> references)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(outputs);
        ArgumentNullException.ThrowIfNull(references);
        return new LoopMetric<TBatch, SumTotal>(higherIsBetter: true, () => new(_finish), (total, batch) => total.Add(Tally(references(batch), outputs(batch))));
    }

    /// <summary>The metric for token ids, in loops and packages. Predictions with a third axis are scores, of which the highest counts.</summary>
    /// <param name="decode">Turns one sample's ids into its text, and leaves out padding.</param>
    public ResultMetric OfTokens(Func<long[], string> decode)
    {
        ArgumentNullException.ThrowIfNull(decode);
        return new(Name, higherIsBetter: true, _ => new TableSumTotal((truth, predictions) => Tally(Texts(truth), Texts(predictions)), _finish));

        string[] Texts(NumberTable table) => [.. Enumerable.Range(0, table.Rows).Select(row => decode(table.Shape is [_, _, long classes]
            ? [.. table.Row(row).ToArray().Chunk((int)classes).Select(scores => (long)ClassItems.IndexOfHighest(scores))]
            : [.. table.Row(row).ToArray().Select(id => (long)id)]))];
    }

    private static TextMetric Mean(string name, Func<string, string, double> ofPair) => new(name, (reference, output) => [ofPair(reference, output), 1], sums => sums[0] / sums[1]);

    private double[] Tally(IReadOnlyList<string> references, IReadOnlyList<string> outputs)
    {
        ArgumentNullException.ThrowIfNull(references);
        ArgumentNullException.ThrowIfNull(outputs);
        NumberTable.RequirePair(references.Count, outputs.Count, Name);
        if (references.Concat(outputs).Any(text => text is null))
            throw new ArgumentException($"{Name} got null for a text. Give an empty text where there is none.");
        return references.Zip(outputs, _tally).Aggregate((sums, next) => [.. sums.Zip(next, (sum, value) => sum + value)]);
    }
}

/// <summary>Which share of an overlap a ROUGE metric reports.</summary>
public enum RougePart
{
    /// <summary>The harmonic mean of the other two.</summary>
    F,

    /// <summary>The share of the output that is in the reference.</summary>
    Precision,

    /// <summary>The share of the reference that is in the output.</summary>
    Recall,
}
