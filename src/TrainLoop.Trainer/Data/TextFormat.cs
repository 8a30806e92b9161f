using System.Text.RegularExpressions;

namespace TrainLoop.Trainer;

/// <summary>A column of texts. Each word sets the input that its hash chooses, so no vocabulary is needed.</summary>
internal sealed partial record TextFormat(string Column, int Features) : RowFormat
{
    public const int DefaultFeatures = 4096;

    public override long[] Shape() => [Features];

    public override string[] Needs() => [Column];

    public override Samples Encode(Table table, int[] rows, Setting options, ICollection<string> notes) =>
        Encode(RowNames.Of(table, table.Column(Column, "text_col names"), rows).Texts);

    public Samples Encode(IReadOnlyList<string> texts) => new((request, target) =>
    {
        string[] chosen = [.. request.Indices.Select(index => texts[(int)index])];
        float[] inputs = new float[checked(chosen.Length * Features)];
        foreach ((int row, string text) in chosen.Index())
        {
            HashSet<int> words = [.. Word().Matches(text.ToUpperInvariant()).Select(word => (int)((ulong)SeededRandom.Coordinate(word.Value) % (ulong)Features))];
            foreach (int word in words)
                inputs[(row * Features) + word] = 1;
        }

        return new TextBatch(chosen, tensor(inputs, [chosen.Length, Features]), target);
    })
    {
        Describe = () => this,
    };

    [GeneratedRegex(@"\w+")]
    private static partial Regex Word();
}
