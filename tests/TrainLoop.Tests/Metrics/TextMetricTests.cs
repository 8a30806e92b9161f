using TrainLoop.Scores;
using TrainLoop.Testing;

namespace TrainLoop.Tests;

public sealed class TextMetricTests
{
    private const string Reference = "the cat sat on the mat", Output = "the cat sat on a mat";

    [Theory]
    [InlineData("the black cat", "a cat", 0, 66.666667)]
    [InlineData("The  Cat!", "cat.", 100, 100)]
    [InlineData("the", "", 100, 100)]
    [InlineData("cat", "an", 0, 0)]
    [InlineData("theory of it", "ory of it", 0, 66.666667)]
    [InlineData("no no yes", "no yes yes", 0, 66.666667)]
    public void Answers_are_compared_without_case_punctuation_and_articles(string reference, string output, double match, double f1) =>
        Close([match, f1], TextMetric.Evaluate([reference], [output], TextMetric.ExactMatch(), TextMetric.TokenF1()).Values);

    [Fact]
    public void Rouge_takes_clipped_counts()
    {
        ScoreSet scores = TextMetric.Evaluate([Reference], [Output], TextMetric.Rouge(1), TextMetric.Rouge(2), TextMetric.RougeL());

        Assert.Equal("ROUGE-1_F: 0.833333, ROUGE-2_F: 0.6, ROUGE-L_F: 0.833333", $"{scores}");
        Assert.Equal(10 / 11.0, TextMetric.Rouge(1, distinct: true).Compute([Reference], [Output]), 1e-12);
        Close([2 / 3.0, 0.5], new[] { TextMetric.RougeL(RougePart.Precision), TextMetric.RougeL(RougePart.Recall) }.Select(metric => metric.Compute(["a b c d"], ["c a d"])));
        Assert.Equal(0.5, TextMetric.Rouge(1).Compute(["a", "a"], ["a", ""]));
        Assert.Equal([0, 1], new[] { TextMetric.Rouge(2), TextMetric.Rouge(2, clean: true) }.Select(metric => metric.Compute(["grüne Äpfel"], ["<s> grüne, Äpfel!</s>"])));
    }

    [Fact]
    public void Bleu_has_its_worked_values()
    {
        Assert.Equal(0.537285, TextMetric.SentenceBleu().Compute([Reference], [Output]), 1e-6);
        Close([0.768642, 0.688725], TextMetric.Evaluate([Reference, "w x y z"], [Output, "w x y z"], TextMetric.SentenceBleu(), TextMetric.CorpusBleu()).Values);
        Assert.Equal(0, TextMetric.CorpusBleu().Compute(["a b c", "a"], ["a b c", ""]));
        Assert.Equal(100, TextMetric.CorpusBleu(lowerCase: true, percent: true).Compute(["A b c d"], ["a B c d"]));
    }

    [Fact]
    public void Bleu_penalises_a_short_output_and_not_a_short_reference()
    {
        Assert.Equal(Math.Exp(-0.25), TextMetric.CorpusBleu().Compute(["a b c d e"], ["a b c d"]), 1e-12);
        Assert.Equal(Math.Pow(0.2, 0.25), TextMetric.CorpusBleu().Compute(["a b c d"], ["a b c d e"]), 1e-12);
    }

    [Fact]
    public void Wrong_lists_throw()
    {
        Refused(() => TextMetric.Rouge(1).Compute(["a"], []), "ROUGE-1_F", "1 samples");
        Refused(() => TextMetric.RougeL().Compute(["a"], [null!]), "null");
    }

    [Fact]
    public void Texts_and_token_ids_serve_loops()
    {
        Tensor wanted = tensor(new long[,] { { 1, 2, 3, 4, 1, 5 }, { 1, 2, 3, 4, 0, 0 }, { 0, 0, 0, 0, 0, 0 } }), given = wanted.clone();
        given[0, 4] = tensor(6L);
        static string Decode(long[] ids) => string.Join(' ', ids.Where(id => id != 0));
        static string[] Texts(Tensor ids) => [.. ids.unbind().Select(row => Decode([.. row.data<long>()]))];
        ResultMetric ofTokens = TextMetric.CorpusBleu().OfTokens(Decode);
        IMetric<SupervisedBatch> ofTexts = TextMetric.CorpusBleu().For<SupervisedBatch>(batch => Texts(batch.Output), batch => Texts(batch.Target));
        IDatasetMetric<SupervisedBatch> total = ofTexts.Start();
        total.Update(Scored(given, wanted));

        Close([0.688725, 0.688725, 0.688725], [total.Compute(), ofTokens.Compute(wanted, given), ofTokens.Compute(wanted, nn.functional.one_hot(given))]);
        new MetricChecks(() => ofTokens, given, wanted).All();
        new MetricChecks(() => ofTexts, given, wanted).All();
    }
}
