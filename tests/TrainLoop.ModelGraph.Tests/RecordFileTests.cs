using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>How calls, processes and other programs share a record.</summary>
public sealed class RecordFileTests : IDisposable
{
    private const string PrintCalls = """for g in groups: print(g["call"][()], bool((g["values"][()] == g["call"][()]).all()))""";

    private readonly TempFolder _folder = new();
    private readonly ConcurrentQueue<string> _calls = [];

    private string Path => _folder.PathOf("record.h5");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Threads_take_turns()
    {
        Parallel.For(0, 20, new ParallelOptions { MaxDegreeOfParallelism = 4 }, d => Record(d: d));

        Assert.Equal([Json(Enumerable.Range(0, 20)).Replace(",", ", ")], H5py(Path, """print(sorted(int(g["d"][()]) for g in groups))"""));
    }

    [Fact]
    public void Processes_take_turns()
    {
        Process[] writers = [.. Enumerable.Range(0, 3).Select(_ => Process.Start(Program.Child("record", Path, "10", "1000"))!)];
        Assert.All(writers, writer =>
        {
            using (writer)
                Assert.Equal((true, 0), (writer.WaitForExit(TimeSpan.FromMinutes(2)), writer.ExitCode));
        });

        Assert.Equal(Enumerable.Range(0, 30).Select(i => $"{i / 3} True"), H5py(Path, PrintCalls).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void A_kill_during_a_write_loses_no_earlier_group()
    {
        var unfinished = new FileInfo(_folder.PathOf(".record.h5.writing"));
        int confirmed = 0;

        // The writer may win the race and rename its file before the kill lands; then this tries again.
        for (int attempt = 0; attempt < 10 && !File.Exists(unfinished.FullName); attempt++)
        {
            File.Delete(Path);
            using Process writer = Process.Start(Program.Child("record", Path, "30", "2000000"))!;
            string early = string.Concat(Enumerable.Range(0, 3).Select(_ => $"{writer.StandardOutput.ReadLine()}\n"));
            do
                unfinished.Refresh();
            while (unfinished is not { Exists: true, Length: > 0 } && !writer.HasExited);
            writer.Kill();
            confirmed = (early + writer.StandardOutput.ReadToEnd()).Count(character => character == '\n');
            writer.WaitForExit();
        }

        Assert.True(File.Exists(unfinished.FullName), "No kill landed during a write.");
        string[] before = [.. Enumerable.Range(0, confirmed).Select(call => string.Create(CultureInfo.InvariantCulture, $"{call} True"))];
        Assert.Equal(before, H5py(Path, PrintCalls));

        Assert.Equal(0, Outside.Run(Program.Child("record", Path, "1", "1")).ExitCode);
        Assert.Equal([.. before, "0 True"], H5py(Path, PrintCalls));
        Assert.Equal([Path], Directory.GetFiles(_folder.Root));
    }

    [Fact]
    public void FilePerCall_writes_each_call_beside_the_path()
    {
        new Model("m", Example(), new H5Handler(Path) { FilePerCall = true }).Loop("x").Invoke(2, new[] { 5, 13 }, 3);

        string[] files = Directory.GetFiles(_folder.Root);
        Assert.All(files, file => Assert.Matches(@"record-\d{6}-\d{6}-[a-z0-9]{6}\.h5$", file));
        Assert.Equal(["30.0", "70.0"], files.SelectMany(file => H5py(file, """for g in groups: print(g["result"][()])""")).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void A_record_of_format_1_can_still_be_added_to()
    {
        File.Copy(Repository.PathOf("tests/TrainLoop.ModelGraph.Tests/Data/format-1.h5"), Path);
        Record();

        Assert.Equal(
            ["2 /sample [[1, 2, 3], [4, 5, 6]] µm True héllo (1-2j) Monday"],
            H5py(Path, """
                g = groups[0]
                print(len(groups), g.name.split()[0], g["grid"][()].tolist(), g["grid"].attrs["unit"], g["flag"][()], g["text"].asstr()[()], g["phase"][()], g.attrs["day"])
                """));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Plain_content_from_h5py_survives(bool oursFirst)
    {
        if (oursFirst)
            Record();
        H5py(Path, """
            notes = f.create_group("notes/monday")
            notes["fit"] = np.arange(6.0).reshape(2, 3)
            notes["fit"].attrs["good"] = [True, False]
            notes.create_dataset("filled", (2,), "f4", fillvalue=7)
            notes.attrs["who"] = ["µ", ""]
            for i in range(30): f.attrs[f"n{i}"] = i
            """, mode: "a");
        Record();

        Assert.Equal(
            [$"{(oursFirst ? 2 : 1)} [[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]] [True, False] [7.0, 7.0] ['µ', ''] 29"],
            H5py(Path, """
                n = f["notes/monday"]
                print(len(groups), n["fit"][()].tolist(), n["fit"].attrs["good"].tolist(), n["filled"][()].tolist(), n.attrs["who"].tolist(), f.attrs["n29"])
                """));
    }

    [Theory]
    [InlineData("""f.create_dataset("x", data=np.arange(99), compression="gzip")""", "'/x' is chunked")]
    [InlineData("""f["x"] = np.zeros(2, dtype=[("a", "f8"), ("b", "f8")])""", "'/x' has a Compound")]
    [InlineData("""f.attrs["x"] = np.bytes_("fixed")""", "'@x' has a String")]
    [InlineData("""f.attrs["x"] = h5py.Empty("f8")""", "no shape")]
    [InlineData("""f.create_dataset("x", (1,), h5py.vlen_dtype("u1"))[0] = [1, 200]""", "cannot be copied")]
    [InlineData("""f["x"] = h5py.SoftLink(groups[0].name)""", "is a link")]
    [InlineData("""f["x"] = h5py.SoftLink("/nowhere")""", "cannot be copied")]
    [InlineData("""f["x"] = h5py.SoftLink("x")""", "'/x' is a link")]
    [InlineData("""f.create_group("old_style")["x"] = h5py.SoftLink("x")""", "'/old_style/x' is a link")]
    [InlineData("""f.update({f"g{i}": i for i in range(20)}); f["x"] = h5py.SoftLink("/x")""", "'/x' is a link")]
    [InlineData("""f.create_dataset("x", (2**28,), "f8")""", "2 GiB")]
    [InlineData("""f["x"] = f["/"]""", "is a link")]
    [InlineData("""h5py.File(f.filename + "2", "w")["y"] = 1; f["x"] = h5py.ExternalLink(f.filename + "2", "/y")""", "is a link")]
    [InlineData("""f["x"] = np.dtype("f8")""", "named data type")]
    [InlineData("""f["x"] = np.array([1, 2], ">i4")""", "Byte order")]
    [InlineData("""f.attrs["x"] = np.array([1, 2], ">f8")""", "Byte order")]
    [InlineData("""f.attrs["trainloop/format"] = 2""", "format 2")]
    public void Content_that_cannot_be_copied_is_refused_before_any_node_runs(string change, string reason)
    {
        Record();
        H5py(Path, change, mode: "a");

        AssertRefused(reason);
    }

    [Fact]
    public void Files_that_are_not_whole_HDF5_are_refused_and_an_empty_one_is_new()
    {
        File.WriteAllText(Path, "");
        Record();
        byte[] whole = File.ReadAllBytes(Path);

        File.WriteAllBytes(Path, whole[..(whole.Length / 2)]);
        AssertRefused("unchanged");
        File.WriteAllText(Path, "a,b\n1,2\n");
        AssertRefused("not an HDF5 file");
    }

    [Fact]
    public void A_file_cut_off_inside_an_array_is_refused()
    {
        H5py(Path, """f["x"] = np.ones(100_000)""", mode: "w");
        File.WriteAllBytes(Path, File.ReadAllBytes(Path)[..^1000]);

        AssertRefused("damaged");
    }

    [Fact]
    public void A_call_whose_file_is_spoiled_meanwhile_is_recorded_beside_it()
    {
        Model model = Alone(new Node("spoil", (int x) => File.WriteAllText(Path, "notes")), new H5Handler(Path));

        var error = Fails<RecordFileException>(() => model.Invoke(7), "recorded in");
        Assert.Equal("notes", File.ReadAllText(Path));
        Assert.Equal(["7"], H5py(error.RescuePath!, """print(groups[0]["x"][()])"""));
    }

    [Fact]
    public void A_missing_folder_fails_before_any_node_runs()
    {
        Fails<DirectoryNotFoundException>(() => Record(_folder.PathOf("absent/record.h5")), "absent", "Create it");
        Fails<RecordFileException>(() => Record(_folder.Root), "is a folder");
        Assert.Empty(_calls);
    }

    [Fact]
    public void A_symbolic_link_and_the_files_permissions_are_kept()
    {
        if (OperatingSystem.IsWindows())
        {
            Assert.Skip("Needs Unix permissions.");
            return;
        }

        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        Record();
        File.SetUnixFileMode(Path, Private);
        Record(File.CreateSymbolicLink(_folder.PathOf("link.h5"), Path).FullName);

        Assert.Equal(["2"], H5py(Path, "print(len(groups))"));
        Assert.Equal(Private, File.GetUnixFileMode(Path));
    }

    private void Record(string? path = null, double d = 2) => new Model("m", Diamond(_calls), new H5Handler(path ?? Path)).Invoke(0, 2, d, 3);

    private void AssertRefused(string reason)
    {
        byte[] before = File.ReadAllBytes(Path);
        _calls.Clear();

        Assert.Equal(Path, Fails<RecordFileException>(() => Record(), reason).Path);
        Assert.Empty(_calls);
        Assert.Equal(before, File.ReadAllBytes(Path));
    }
}
