using System.Collections;
using System.Collections.Immutable;
using System.Numerics;
using TrainLoop.Units;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>What h5py finds in a record.</summary>
public sealed class RecordLayoutTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Path => _folder.PathOf("record.h5");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Each_call_is_a_group_with_a_dataset_per_variable()
    {
        var model = new Model("µ model", Example(), new H5Handler(Path));
        model.Invoke(2, 5, 3);
        model.With(handler: new H5Handler(Path, "run")).Invoke(4, 5, 3);

        string[] lines = H5py(Path, """
            print(f.attrs["trainloop/format"])
            for g in groups: print(g.name); print({name: float(d[()]) for name, d in g.items()})
            """);
        Assert.Equal("1", lines[0]);
        Assert.Matches(@"^/µ model \d{6}-\d{6}-[a-z0-9]{6}$", lines[1]);
        Assert.Equal("{'log_base': 2.0, 'log_xy': 3.0, 'result': 30.0, 'sum_xy': 8.0, 'x': 5.0, 'y': 3.0}", lines[2]);
        Assert.StartsWith("/run ", lines[3]);
        Assert.Contains("'result': 18.0", lines[4]);
        Assert.Equal([Path], Directory.GetFiles(_folder.Root));
    }

    [Fact]
    public void Values_keep_their_shape_and_type_also_after_being_copied()
    {
        (object Value, string Seen)[] cases =
        [
            (1.5, "float64 () 1.5"), (1.5f, "float32 () 1.5"), ((Half)1.5, "float16 () 1.5"), (double.NaN, "float64 () nan"),
            ((sbyte)-1, "int8 () -1"), ((byte)255, "uint8 () 255"), ((short)-2, "int16 () -2"), ((ushort)2, "uint16 () 2"),
            (-3, "int32 () -3"), (3u, "uint32 () 3"), (long.MinValue, "int64 () -9223372036854775808"), (ulong.MaxValue, "uint64 () 18446744073709551615"),
            (true, "bool () True"), (new[,] { { true, false } }, "bool (1, 2) [[True, False]]"),
            (new Complex(1, -2), "complex128 () (1-2j)"), (new[] { new Complex(0, 1) }, "complex128 (1,) [1j]"),
            ("µm", "object () 'µm'"), ("", "object () ''"), ("a\0b", "object () 'a␀b'"), (new[,] { { "a" }, { "" } }, "object (2, 1) [['a'], ['']]"),
            (new[,] { { 1, 2, 3 }, { 4, 5, 6 } }, "int32 (2, 3) [[1, 2, 3], [4, 5, 6]]"),
            (new[,,] { { { 1f }, { 2f } } }, "float32 (1, 2, 1) [[[1.0], [2.0]]]"),
            (Array.Empty<double>(), "float64 (0,) []"), (new int[2, 0], "int32 (2, 0) [[], []]"), (Array.Empty<string>(), "object (0,) []"),
            (new List<List<long>> { new() { 1, 2 }, new() { 3, 4 } }, "int64 (2, 2) [[1, 2], [3, 4]]"),
            (new List<int[,]> { new[,] { { 1, 2 } } }, "int32 (1, 1, 2) [[[1, 2]]]"),
            (new object[] { 1.0, 2.0 }, "float64 (2,) [1.0, 2.0]"), (ImmutableArray.Create(1, 2), "int32 (2,) [1, 2]"),
            (new ReadOnlyMemory<int>([1, 2, 3], 1, 2), "int32 (2,) [2, 3]"), (new ArraySegment<int>([1, 2, 3], 2, 1), "int32 (1,) [3]"),
        ];
        Model model = Recording(cases.Select((entry, i) => ($"v{i:D2}", (object?)entry.Value)));
        model.Invoke();
        model.Invoke();

        string[] lines = H5py(Path, """
            for g in groups:
                for d in g.values(): print(d.dtype, d.shape, repr(np.asarray(d.asstr()[()] if d.dtype == object else d[()]).tolist()))
            """);
        Assert.Equal([.. cases.Select(entry => entry.Seen), .. cases.Select(entry => entry.Seen)], lines);
        Assert.Equal(0, Outside.Run(Outside.Program("h5dump", "hdf5-tools"), Path).ExitCode);
    }

    [Fact]
    public void Other_objects_become_text_attributes_and_nodes_still_get_the_originals()
    {
        using var culture = new CultureScope("de-DE");
        var tip = new Tip(0.5);
        List<object> cyclic = [];
        cyclic.Add(cyclic);
        Recording([("a", tip), ("b", null), ("c", new[] { new[] { 1 }, [2, 3] }), ("d", DayOfWeek.Monday), ("e", new Text(null)), ("f", new HashSet<double> { 0.5 }), ("h", cyclic), ("g", default(ImmutableArray<int>))]).Invoke();

        Assert.Equal(
            ["0", "Tip { Radius = 0.5 }", "null", "[[1], [2, 3]]", "Monday", "<Text: printing threw InvalidOperationException>", "[0.5]"],
            H5py(Path, """print(len(groups[0]), *(groups[0].attrs[name] for name in "abcdef"), sep="\n")"""));
        Graph passing = Connected(new Node("a", (Tip tip) => tip, output: "same"), new Node("b", (Tip same) => same, output: "again"));
        Assert.Same(tip, new Model("m", passing, new H5Handler(Path)).Invoke(tip));
    }

    [Fact]
    public void Read_only_lists_are_recorded_whole()
    {
        double[] twelve = [.. Enumerable.Range(1, 12).Select(i => (double)i)];
        Recording([("own", new Squares(3)), ("nested", new[] { new Squares(2), new Squares(2) }), ("lengths", MrfmUnitRegistry.Default.Quantity(twelve, "nm"))]).Invoke();

        Assert.Equal(
            ["[0, 1, 4]", "[[0, 1], [0, 1]]", "[1 nm, 2 nm, 3 nm, 4 nm, 5 nm, 6 nm, 7 nm, 8 nm, 9 nm, 10 nm, 11 nm, 12 nm]"],
            H5py(Path, """g = groups[0]; print(g["own"][()].tolist(), g["nested"][()].tolist(), g.attrs["lengths"], sep="\n")"""));
    }

    [Fact]
    public void Arrays_inside_tuples_and_dictionaries_keep_their_numbers()
    {
        Recording([("pair", (new[] { 1.5, 2 }, 3)), ("map", new Dictionary<string, int[]> { ["k"] = [1, 2] })]).Invoke();

        Assert.Equal(["([1.5, 2], 3)", "[(k, [1, 2])]"], H5py(Path, """print(groups[0].attrs["pair"], groups[0].attrs["map"], sep="\n")"""));
    }

    [Fact]
    public void A_name_too_long_for_HDF5_is_refused_before_any_node_runs()
    {
        Fails<NotSupportedException>(() => Recording([(new string('n', 70_000), 1)]).Invoke(), "'nnn", "20000");
        Assert.False(File.Exists(Path));

        Recording([(new string('€', 20_000), 1), (new string('%', 20_000), null)]).Invoke();
        Assert.Equal(["[20000] 60000"], H5py(Path, "print([len(name) for name in groups[0]], max(map(len, groups[0].attrs)))"));
    }

    [Fact]
    public void Units_and_empty_or_non_ascii_attributes_read_back_exactly()
    {
        Graph graph = Connected(
            new Node("grid", (Text label, Text empty) => new[,] { { 1, 2, 3 }, { 4, 5, 6 } }, output: "grid", outputUnit: "µm"),
            new Node("ratio", () => 1, output: "ratio", outputUnit: ""));
        var model = new Model("m", graph, new H5Handler(Path));
        model.Invoke(new Text(""), new Text("µm"));
        model.Invoke(new Text(""), new Text("µm"));

        Assert.Equal(
            Enumerable.Repeat("(2, 3) 4 ['µm', '', 'µm', '']", 2),
            H5py(Path, """for g in groups: print(g["grid"].shape, g["grid"][1, 0], [g["grid"].attrs["unit"], g["ratio"].attrs["unit"], g.attrs["label"], g.attrs["empty"]])"""));
    }

    [Fact]
    public void Text_of_every_length_survives_at_the_edges_of_the_string_heap()
    {
        int[] lengths = [.. Enumerable.Range(0, 40).Select(i => 3900 + 5 * i), 100_000];
        Model model = Recording(lengths.SelectMany(length => new (string, object?)[] { ($"a{length}", new Text(new string('x', length))), ($"b{length}", new Text("")) }));
        model.Invoke();
        model.Invoke();

        Assert.Equal(
            ["True", "True"],
            H5py(Path, $$"""for g in groups: print(all(g.attrs[f"a{n}"] == "x" * n and g.attrs[f"b{n}"] == "" for n in {{Json(lengths)}}))"""));
    }

    [Fact]
    public void Names_that_look_like_paths_do_not_clash()
    {
        Recording([("a/b", 1), ("a", 2), ("a%2Fb", 3), (".", 4), ("trainloop/order", new Text("mine"))]).Invoke();

        Assert.Equal(
            ["[('a/b', 1), ('a', 2), ('a%2Fb', 3), ('.', 4), ('trainloop/order', 'mine')]"],
            H5py(Path, """
                from urllib.parse import unquote
                g = groups[0]
                print([(unquote(name), int(g[name][()]) if name in g else g.attrs[name]) for name in json.loads(g.attrs["trainloop/order"])])
                """));
        Fails<ArgumentException>(() => new H5Handler(Path, "a/b"), "'a/b'");
        Fails<ArgumentException>(() => new Model("a/b", Example(), new H5Handler(Path)).Invoke(2, 5, 3), "'a/b'", "groupName");
    }

    [Fact]
    public void Four_thousand_long_names_return_complete_and_in_order()
    {
        string[] names = [.. Enumerable.Range(0, 4000).Select(i => $"variable_number_{3999 - i:D4}")];
        Recording(names.Select((name, i) => (name, (object?)i))).Invoke();
        Recording([]).Invoke();

        Assert.Equal(
            names.Select((name, i) => $"{name} {i}"),
            H5py(Path, """for name in json.loads(groups[0].attrs["trainloop/order"]): print(name, groups[0][name][()])"""));
    }

    [Fact]
    public void The_record_shows_a_value_as_it_was_when_produced()
    {
        Graph graph = Connected(new Node("make", (int[] seed) => new[] { seed[0]++ }, output: "made"), new Node("spoil", (int[] made) => made[0] = 99, output: "last"));
        new Model("m", graph, new ParallelHandler(storage: new H5Handler(Path))).Invoke(new[] { 1 });

        Assert.Equal(["[1] [1] 99"], H5py(Path, """print(*(groups[0][name][()] for name in ["seed", "made", "last"]))"""));
    }

    [Fact]
    public void A_failed_call_keeps_its_inputs_and_finished_outputs()
    {
        var model = new Model("m", Example(), new H5Handler(Path));
        Fails<NodeExecutionException>(() => model.WithNode("log", node => node.With(func: double (double sum_xy, double log_base) => throw new IOException("Broken."))).Invoke(2, 5, 3));
        model.Invoke(2, 5, 3);

        Assert.Equal(
            ["['log_base', 'sum_xy', 'x', 'y'] Node 'log' failed with IOException: Broken.", "['log_base', 'log_xy', 'result', 'sum_xy', 'x', 'y'] fine"],
            H5py(Path, """for g in groups: print(list(g), g.attrs.get("trainloop/error", "fine").splitlines()[0])"""));
    }

    [Fact]
    public void A_value_too_large_to_write_is_named_and_the_rest_is_kept()
    {
        Fails<NotSupportedException>(() => Recording([("small", 1), ("huge", Enumerable.Repeat(new double[1 << 18], 1024).ToList())]).Invoke(), "'huge'", "1024x262144", "2 GiB");

        Assert.Equal(["['small']"], H5py(Path, "print(list(groups[0]))"));
    }

    [Fact]
    public void A_loop_records_the_whole_sweep_and_each_element()
    {
        new Model("m", Diamond(), new H5Handler(Path), returns: ["e", "k"]).Loop("d").Invoke(0, 2, new[] { 1, 3 }, 3);

        Assert.Equal(
            ["/m [1.0, -1.0] [8.0, -8.0] m^2", "/submodel_d 1.0 8.0 m^2", "/submodel_d -1.0 -8.0 m^2"],
            H5py(Path, """for g in groups: print(g.name.split()[0], g["e"][()].tolist(), g["k"][()].tolist(), g["k"].attrs["unit"])"""));
    }

    [Fact]
    public void A_nested_models_returns_form_a_subgroup_also_when_looped_and_after_being_copied()
    {
        var inner = new Model("inner", Diamond(), returns: ["k", "m"]);
        Model model = Alone(new Node("nested", inner, output: "both"), new H5Handler(Path));
        model.Invoke(0, 2, 1, 3);
        model.WithNode("nested", node => node.With(modifiers: [Modifiers.LoopInput("d")])).Invoke(0, 2, new[] { 1, 3 }, 3);

        Assert.Equal(
            ["8.0 1.0 m^2", "[8.0, -8.0] [1.0, 1.0] m^2"],
            H5py(Path, """for g in groups: print(g["both/k"][()].tolist(), g["both/m"][()].tolist(), g["both/k"].attrs["unit"])"""));
        Assert.Equal(0, Outside.Run(Outside.Program("h5dump", "hdf5-tools"), Path).ExitCode);
    }

    [Fact]
    public void A_sweep_with_several_outputs_records_each_once()
    {
        new Model("m", Diamond(), new H5Handler(Path), returns: ["e", "k"]).Loop("d").Invoke(0, 2, new[] { 1, 3 }, 3);

        Assert.Equal(
            ["a b c d_loop e f g k m trainloop/order trainloop/started", "9"],
            H5py(Path, """g = groups[0]; print(*g, *sorted(g.attrs)); print(len(json.loads(g.attrs["trainloop/order"])))"""));
    }

    private Model Recording(IEnumerable<(string Name, object? Value)> values) =>
        new("m", Connected(values.Select(entry => new Node(entry.Name, () => entry.Value, output: entry.Name))), new H5Handler(Path));

    private sealed record Tip(double Radius);

    private sealed class Squares(int count) : IReadOnlyList<int>
    {
        public int Count => count;

        public int this[int index] => index * index;

        public IEnumerator<int> GetEnumerator() => Enumerable.Range(0, count).Select(index => this[index]).GetEnumerator();

        IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
    }

    private sealed class Text(string? text)
    {
        public override string ToString() => text ?? throw new InvalidOperationException();
    }
}
