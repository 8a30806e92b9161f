using System.Text.RegularExpressions;
using TrainLoop.Models;

namespace TrainLoop.Trainer.Tests;

/// <summary>What a program uses to bring its own data and options, and the files that it reads afterwards.</summary>
public sealed partial class ProgramTests : IDisposable
{
    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void Results_and_searches_are_written_like_the_samples_of_format_1()
    {
        Succeeds("search", "--config_file", _work.Small(splits: "val, test"), "--trials", "1", "--epochs", "1");

        foreach (string file in new[] { "search.json", "trial-001/result.json" })
        {
            static string Layout(string path) => Changing().Replace(File.ReadAllText(path).ReplaceLineEndings("\n"), "*");
            Assert.Equal(Layout(Repository.PathOf($"tests/TrainLoop.Trainer.Tests/Reference/format-1/{Path.GetFileName(file)}")), Layout(_work[$"output/run/search/{file}"]));
        }
    }

    [Fact]
    public void A_programs_dataset_reads_its_own_options_and_names_their_mistakes()
    {
        Setting Options(string yaml) => _work.Config($"dataset:\n  name: mine\n  kwargs: {{{yaml}}}").Root["dataset"]["kwargs"];
        Setting options = Options("size: 1e2, kind: WIDE, file: data/a.bin, none: null").Allow("size", "kind", "file", "none");

        Assert.Equal((100, 7, "wide", Path.GetFullPath(_work["data/a.bin"])), (options["size"].AsInt(), options["none"].AsInt(7), options["kind"].AsChoice(["narrow", "wide"]), options["file"].AsPath()));
        Assert.Equal((true, false, false), (options["size"].HasValue, options["none"].HasValue, options["absent"].HasValue));
        Assert.EndsWith("line 3: dataset.kwargs.size is odd.", options["size"].Mistake("is odd.").Message, StringComparison.Ordinal);
        Mistaken(() => options["size"].AsInt(most: 99), "from 1 to 99");
        Mistaken(() => options["kind"].AsChoice(["narrow"]), "'WIDE'", "'narrow'");
        Mistaken(() => Options("sise: 1").Allow("size"), "dataset.kwargs.sise", "'size'");
    }

    [Fact]
    public void Choosing_a_label_drops_the_texts_that_lack_it()
    {
        LabelledDataset data = LabelledDataset.FromTexts(["a", "b", "c"], tensor(new[,] { { 0, 1 }, { 1, float.NaN }, { 1, 0f } }));

        LabelledDataset second = data.WithLabel(1);

        Assert.Equal((1, 1, 0), (data.LabelOf(0, 1), second.LabelOf(0), second.LabelOf(1)));
        Assert.Equal(["a", "c"], Assert.IsType<TextBatch>(Whole(second)).Texts);
    }

    [Fact]
    public void Graphs_come_with_their_labels()
    {
        GraphDatum Graph(int nodes, params float[] labels) => new(new int[nodes, 1], new int[0, 2], labels);

        var batch = Assert.IsType<GraphBatch>(Whole(LabelledDataset.FromGraphs([Graph(2, 1), Graph(1, 0)])));

        Assert.Equal([1, 0], Values(batch.Target));
        Assert.Equal([0, 0, 1], batch.GraphOfNode.data<long>());
        Assert.Throws<ArgumentException>(() => LabelledDataset.FromGraphs([Graph(1, 1), Graph(1, 1, 0)]));
    }

    [Theory]
    [InlineData(true, false, null, "1234|2143")]
    [InlineData(false, true, null, "1234|3412")]
    [InlineData(false, false, 1, "1111|2222|3333|4444")]
    public void Training_images_are_flipped_or_cropped_as_asked(bool horizontally, bool vertically, int? crop, string pictures)
    {
        var transform = new ImageTransform(2) { FlipsHorizontally = horizontally, FlipsVertically = vertically, Crop = crop };
        Tensor pixels = tensor(new byte[] { 1, 2, 3, 4 }, [2, 2, 1]);
        var random = new Random(1);
        string Seen(Random? changes) => string.Concat(Values(transform.Apply(pixels, changes)[0]).Select(value => (int)Math.Round(value * 255)));

        Assert.Equal(pictures, Enumerable.Range(0, 40).Select(_ => Seen(random)).Distinct().Order(StringComparer.Ordinal).Joined());
        Assert.Equal("1234", Seen(null));
    }

    [Fact]
    public void Medical_images_have_ImageNets_normalisation() =>
        Close([0.515 / 0.229, 0.544 / 0.224, 0.594 / 0.225], [.. Values(ImageTransform.Medical(1).Apply(tensor(new byte[] { 255 }, [1, 1, 1]), null)).Select(value => (double)value)], 1e-5);

    [GeneratedRegex("""(?<="folder": )".*"|(?<!"format)": "?-?\d[\d.eE+-]*"?""")]
    private static partial Regex Changing();
}
