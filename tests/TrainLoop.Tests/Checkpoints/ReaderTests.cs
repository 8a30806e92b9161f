using System.Security.Cryptography;
using System.Text;
using CsCheck;
using TrainLoop.Storage;

namespace TrainLoop.Tests;

public sealed class ReaderTests : IDisposable
{
    private const string Weight = "\"_w\":{\"dtype\":\"F32\",\"shape\":[1],\"data_offsets\":[0,4]}";

    private readonly TempFolder _folder = new();
    private readonly TopLevelModule<SupervisedBatch> _model = OneNumber();

    private string Target => _folder.PathOf("file.safetensors");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Any_change_of_one_byte_and_any_cut_is_found_and_changes_nothing()
    {
        using var trained = OneNumber(Optim.Sgd(0.1, 0.9));
        new TrainLoop<SupervisedBatch>(Targets(1), trained) { Losses = Mse }.Run();
        trained.Save(Target);
        byte[] intact = File.ReadAllBytes(Target);
        for (int position = 0; position < intact.Length; position++)
        {
            byte[] altered = [.. intact];
            altered[position] ^= (byte)(1 << (position % 8));
            Damaged(altered);
            Damaged(intact[..position]);
        }

        Damaged([.. intact, 0]);
    }

    [Fact]
    public void Mangled_plain_files_load_or_are_refused_by_name()
    {
        string[] pieces = ["-1", "0", "1e9", "9223372036854775807", "18446744073709551615", "null", "[]", "{}", "\"", ",", "[", "}", "\"I64\"", "\"\\ud800\"", "\u0000", "\"__metadata__\":"];
        Gen.Select(Gen.Int[0, 200], Gen.Int[0, 6], Gen.Int[0, pieces.Length - 1]).Array[1, 3].Holds(5000, edits =>
        {
            string header = edits.Aggregate($"{{\"__metadata__\":{{\"a\":\"b\"}},{Weight}}}", (text, edit) =>
                text[..(edit.Item1 % text.Length)] + pieces[edit.Item3] + text[Math.Min(text.Length, (edit.Item1 % text.Length) + edit.Item2)..]);
            File.WriteAllBytes(Target, Plain(header));
            Exception? error = Record.Exception(() => _model.Load(Target));
            Assert.True(error is null || (error is DamagedFileException or InvalidOperationException && error.Message.Contains(Target, StringComparison.Ordinal)), $"{header}: {error}");
        });
    }

    [Theory]
    [InlineData($"{{{Weight},{Weight}}}", "not valid")]
    [InlineData("{\"_w\":{\"dtype\":\"F8_E4M3\",\"shape\":[4],\"data_offsets\":[0,4]}}", "'F8_E4M3'")]
    [InlineData("{\"_w\":{\"dtype\":\"F32\",\"shape\":[2],\"data_offsets\":[0,4]}}", "does not fit")]
    [InlineData("{\"_w\":{\"dtype\":\"F32\",\"shape\":[4611686018427387905],\"data_offsets\":[0,4]}}", "not valid")]
    [InlineData("{\"_w\":{\"dtype\":\"F32\",\"shape\":[250000000000],\"data_offsets\":[0,1000000000000]}}", "describes 1000000000000")]
    [InlineData($"{{{Weight},\"b\":{{\"dtype\":\"U8\",\"shape\":[2],\"data_offsets\":[2,4]}}}}", "overlap")]
    [InlineData($"{{\"__metadata__\":{{\"trainloop.format\":\"1\"}},{Weight}}}", "checksum")]
    public void A_header_that_lies_is_refused_without_allocating_for_it(string header, string problem)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains(problem, Damaged(Plain(header)), StringComparison.Ordinal);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }

    [Theory]
    [InlineData('n', 4096, "4097 characters, and the limit is 4096"), InlineData('/', 64, "65 slashes, and the limit is 64")]
    public void A_name_may_reach_its_limit_and_no_further(char letter, int most, string problem)
    {
        string Tensor(int length) => $"{{{Weight},\"{new string(letter, length)}\":{{\"dtype\":\"U8\",\"shape\":[0],\"data_offsets\":[4,4]}}}}";
        Assert.Contains(problem, Damaged(Plain(Tensor(most + 1))), StringComparison.Ordinal);
        Assert.Contains(problem, Damaged(Plain($"{{\"__metadata__\":{{\"{new string(letter, most + 1)}\":\"\"}},{Weight}}}")), StringComparison.Ordinal);

        File.WriteAllBytes(Target, Plain(Tensor(most)));
        Assert.Equal(most, Assert.Single(_model.Load(Target, strict: false).UnexpectedKeys).Length);
    }

    [Fact]
    public void A_tensor_may_have_64_axes_and_no_more()
    {
        using var state = new StateBag();
        state.Set("deep", ones([.. Enumerable.Repeat(1L, 64)]));
        SnapshotWriter.Write(Target, new(), state);
        using (var file = new SnapshotReader(Target))
            file.ReadState(state);

        Assert.Equal(64, state.GetTensor("deep").dim());
        Assert.Contains("'_w' has 65 axes, and the limit is 64", Damaged(Plain($"{{{Weight.Replace("[1]", $"[{string.Join(',', Enumerable.Repeat(1, 65))}]", StringComparison.Ordinal)}}}")), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("[0,4294967296,4294967296]", "[4,4]"), InlineData("[2305843009213693952]", "[4,4]"), InlineData("[-1]", "[4,0]")]
    [InlineData("[1]", "[18446744073709551612,0]"), InlineData("[1]", "[4,8,12]")]
    public void Sizes_that_would_wrap_round_are_refused(string shape, string offsets) =>
        Assert.Contains("not valid", Damaged(Plain($"{{{Weight},\"b\":{{\"dtype\":\"I64\",\"shape\":{shape},\"data_offsets\":{offsets}}}}}")), StringComparison.Ordinal);

    [Fact]
    public void A_file_larger_than_the_memory_is_refused_before_it_is_read()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux, where a file's hole takes no space.");
        long hole = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        using (FileStream file = File.Create(Target))
        {
            file.Write(Plain($"{{{Weight},\"b\":{{\"dtype\":\"U8\",\"shape\":[{hole}],\"data_offsets\":[4,{4 + hole}]}}}}"));
            file.SetLength(file.Length + hole);
        }

        Assert.Contains("more than this process may use", Assert.Throws<IOException>(() => _model.Load(Target, strict: false)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void What_the_reader_would_refuse_is_not_written()
    {
        (Action<StateBag> Fill, string Problem)[] cases =
        [
            (state => state.Set(new string('n', 4090), 1), "4100 characters"),
            (state => state.Set(string.Join('/', Enumerable.Repeat("n", 65)), 1), "65 slashes"),
            (state => state.Set("deep", ones([.. Enumerable.Repeat(1L, 65)])), "65 axes"),
            (state => state.Set("long", new string('t', 16 << 20)), "SetBytes"),
        ];

        Assert.All(cases, each =>
        {
            using var state = new StateBag();
            each.Fill(state);
            Refused(() => SnapshotWriter.Write(Target, new(), state), Target, "read back", each.Problem);
        });
        Assert.Empty(_folder.Files());
    }

    [Fact]
    public void Other_kinds_of_file_are_told_apart()
    {
        Assert.Contains("torch.save", Damaged([.. "PK\u0003\u0004"u8, 0, 0, 8, 8, 0]), StringComparison.Ordinal);
        Assert.Contains("limit of 16777216", Damaged([.. BitConverter.GetBytes((16L << 20) + 1), 0]), StringComparison.Ordinal);
        Assert.Contains("no safetensors file", Damaged([.. "<html>not found</html>"u8]), StringComparison.Ordinal);
    }

    [Fact]
    public void A_newer_format_is_refused_and_not_taken_for_damage()
    {
        string blank = new('0', 64), header = $"{{\"__metadata__\":{{\"trainloop.sha256\":\"{blank}\",\"trainloop.format\":\"2\"}},{Weight}}}";
        File.WriteAllBytes(Target, Plain(header.Replace(blank, Convert.ToHexStringLower(SHA256.HashData(Plain(header))), StringComparison.Ordinal)));
        Assert.Matches("format 2.*Update", Assert.Throws<NotSupportedException>(() => _model.Load(Target)).Message);
    }

    [Fact]
    public void A_plain_file_may_be_unaligned_and_padded_on_both_sides()
    {
        File.WriteAllBytes(Target, Plain($" {{{Weight}}}  "));
        _model.Load(Target);
        Assert.Equal(-2, _model.W());
    }

    private static byte[] Plain(string header) => [.. BitConverter.GetBytes((long)Encoding.UTF8.GetByteCount(header)), .. Encoding.UTF8.GetBytes(header), 0, 0, 0, 0xC0];

    private string Damaged(byte[] bytes)
    {
        File.WriteAllBytes(Target, bytes);
        string message = Assert.Throws<DamagedFileException>(() => _model.Load(Target)).Message;
        Assert.Contains(Target, message, StringComparison.Ordinal);
        Assert.Equal((0, 0), (_model.W(), _model.Progress.Step));
        return message;
    }
}
