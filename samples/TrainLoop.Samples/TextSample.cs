using TorchSharp.Modules;
using TrainLoop.Callbacks;

namespace TrainLoop.Samples;

/// <summary>
/// A character-level language model. Sentences differ in length, so batches are padded, and the loss counts only real characters.
/// They come from a small grammar, which tells how good a model can get, and whether what it writes is right.
/// </summary>
internal static class TextSample
{
    public static int Run(string[] args)
    {
        var random = new Random(0);
        Sentence[] training = [.. Enumerable.Range(0, 2000).Select(_ => Grammar.Draw(random))], held = [.. Enumerable.Range(0, 300).Select(_ => Grammar.Draw(random))];

        manual_seed(0);
        using var net = new CharacterModel();
        using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-2), Schedule.Cosine());
        var loop = new TrainLoop<SupervisedBatch>(Datasets.FromList<Sentence, SupervisedBatch>(training), model)
        {
            Epochs = 6,
            BatchSize = 16,
            // Each character weighs the same, however the two batches of a step share them.
            Accumulate = 2,
            Losses = { ["ce"] = Loss.CrossEntropy(ignoreIndex: Sentence.Padding, classAxis: -1) },
            Validation = new EvalLoop<SupervisedBatch>(Datasets.FromList<Sentence, SupervisedBatch>(held), model)
            {
                BatchSize = 100,
                Metrics = { ["accuracy"] = Metric.Accuracy(ignoreIndex: Sentence.Padding, classAxis: -1) },
            },
            Callbacks = { new LogMetrics() },
        };
        TrainResult result = loop.Run();

        string[] written = net.Write(sentences: 100, model.Device);
        Array.ForEach(written[..5], sentence => Console.WriteLine($"  {sentence}"));
        double ideal = Grammar.BitsPerSentence / held.Average(sentence => sentence.Text.Length);
        Console.WriteLine(FormattableString.Invariant($"Bits per character: {result.Validation["ce"] / Math.Log(2):F3}"));
        Console.WriteLine(FormattableString.Invariant($"Bits that the grammar itself needs: {ideal:F3}"));
        Console.WriteLine(FormattableString.Invariant($"Share of written sentences that are right: {written.Average(sentence => Grammar.Allows(sentence) ? 1 : 0):F3}"));
        return result.Outcome == RunOutcome.Completed ? 0 : 1;
    }
}

/// <summary>A sentence with its full stop.</summary>
internal sealed record Sentence(string Text) : IDatum<Sentence, SupervisedBatch>
{
    /// <summary>The full stop comes first, since it also stands before a sentence's first character.</summary>
    public const string Alphabet = ". abcdefghijklmnopqrstuvwxyz";

    public const long Padding = -100;

    /// <summary>Each character's target is the next one. After a sentence's end the input is arbitrary, and the target is padding.</summary>
    public static SupervisedBatch Collate(IReadOnlyList<Sentence> data)
    {
        Tensor Padded(Func<string, string> part, long filler) => nn.utils.rnn.pad_sequence(
            data.Select(sentence => tensor(part(sentence.Text).Select(letter => (long)Alphabet.IndexOf(letter)).ToArray())), batch_first: true, filler);

        return new(Padded(text => $".{text[..^1]}", 0), Padded(text => text, Padding));
    }
}

/// <summary>Causal convolutions with growing gaps, which together see the last 27 characters.</summary>
internal sealed class CharacterModel : nn.Module<Tensor, Tensor>
{
    private const int Width = 48, Reach = 27, LongestSentence = 60;

    private readonly Embedding _embedding = nn.Embedding(Sentence.Alphabet.Length, Width);
    private readonly ModuleList<Sequential> _blocks = nn.ModuleList(Block(gap: 1), Block(gap: 3), Block(gap: 9));
    private readonly Linear _next = nn.Linear(Width, Sentence.Alphabet.Length);

    public CharacterModel()
        : base(nameof(CharacterModel)) => RegisterComponents();

    /// <summary>From characters [sentences, time] to logits [sentences, time, alphabet].</summary>
    public override Tensor forward(Tensor characters) =>
        _next.call(_blocks.Aggregate(_embedding.call(characters).transpose(1, 2), (state, block) => state + block.call(state)).transpose(1, 2));

    /// <summary>Draws sentences one character at a time.</summary>
    public string[] Write(int sentences, Device device)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        List<Tensor> columns = [zeros([sentences, 1], ScalarType.Int64, device)];
        while (columns.Count <= LongestSentence)
            columns.Add(WrappedTensorDisposeScope(() => call(cat([.. columns.TakeLast(Reach)], 1)).select(1, -1).softmax(1).multinomial(1)));
        return [.. cat(columns[1..], 1).cpu().data<long>().Select(code => Sentence.Alphabet[(int)code]).Chunk(LongestSentence).Select(letters => $"{new string(letters).Split('.')[0]}.")];
    }

    // Padded on the left only, so that no position sees the character that it should predict.
    private static Sequential Block(long gap) => nn.Sequential(nn.ConstantPad1d((2 * gap, 0), 0), nn.Conv1d(Width, Width, 3, dilation: gap), nn.ReLU());
}

/// <summary>Sentences such as "the shy otters behind the mill sing.", whose verb agrees with a noun some way before it.</summary>
internal static class Grammar
{
    private static readonly string[][] Singular =
    [
        ["the "], ["", "old ", "shy ", "hungry "], ["cat", "otter", "miller", "heron", "goat"], [" "],
        ["", "by the well ", "behind the mill ", "on the bridge "], ["sleep", "sing", "wait", "wander"], ["s"], [".", " at dawn.", " all night."],
    ];

    private static readonly string[][] Plural = [.. Singular[..3], ["s "], .. Singular[4..6], Singular[7]];

    private static readonly HashSet<string> All = [.. new[] { Singular, Plural }.SelectMany(
        form => form.Aggregate<string[], IEnumerable<string>>([""], (starts, choices) => starts.SelectMany(start => choices.Select(choice => start + choice))))];

    public static double BitsPerSentence => Math.Log2(All.Count);

    /// <summary>Any of the sentences, with equal chances.</summary>
    public static Sentence Draw(Random random) =>
        new(string.Concat((random.Next(2) == 0 ? Singular : Plural).Select(choices => choices[random.Next(choices.Length)])));

    public static bool Allows(string text) => All.Contains(text);
}
