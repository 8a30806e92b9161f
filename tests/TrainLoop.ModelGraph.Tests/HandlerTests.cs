using System.Collections.Concurrent;

namespace TrainLoop.ModelGraph.Tests;

public class HandlerTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    [Fact]
    public void A_call_opens_writes_runs_reads_and_closes_its_store_also_on_failure()
    {
        var handler = new Tracing();
        Model model = Alone(new Node("divide", (int x) => 12 / x, output: "y"), handler);

        Assert.Equal(4, model.Invoke(3));
        Fails<NodeExecutionException>(() => model.AsDelegate<Func<int, int>>()(0));

        Assert.Equal(["open single", "write x", "read x", "write y", "read y", "close", "open single", "write x", "read x", "failure", "close"], handler.Events);
        Assert.Contains("handler: Tracing", model.Describe());
    }

    [Fact]
    public void A_store_that_cannot_close_does_not_hide_the_nodes_error()
    {
        Model model = Alone(new Node("divide", (int x) => 12 / x, output: "y"), new Tracing { FailsToClose = true });

        Fails<IOException>(() => model.Invoke(3));
        Assert.Equal([typeof(NodeExecutionException), typeof(IOException)], Fails<AggregateException>(() => model.Invoke(0)).InnerExceptions.Select(e => e.GetType()));
    }

    [Theory]
    [InlineData("Basic", false, "unused first second kept")]
    [InlineData("Mem", false, "second kept")]
    [InlineData("Mem", true, "second kept")]
    [InlineData("Parallel", false, "second kept")]
    public void Values_live_until_their_last_use_except_under_the_basic_handler(string handler, bool compiled, string alive)
    {
        OrderedDictionary<string, WeakReference> made = [];
        Graph graph = Connected(
            new Node("unused", () => Make("unused"), output: "unused"),
            new Node("first", () => Make("first"), output: "first"),
            new Node("second", (int[] first) => Make("second"), output: "second"),
            new Node("kept", (int[] first, int[] second) => Make("kept"), output: "kept"),
            new Node("look", (int[] second, int[] kept) => Alive(), output: "alive"));
        var model = new Model(
            "m", graph, handler switch { "Basic" => new BasicHandler(), "Mem" => new MemHandler(), _ => new ParallelHandler(1) }, returns: ["alive", "kept", "kept"]);
        Func<ModelResult> call = compiled ? model.AsDelegate<Func<ModelResult>>() : () => (ModelResult)model.Invoke()!;

        Assert.Equal(alive, call()["alive"]);
        Assert.Equal(alive, call()["alive"]);

        int[] Make(string name)
        {
            int[] value = new int[100];
            made[name] = new WeakReference(value);
            return value;
        }

        string Alive()
        {
            GC.Collect();
            return string.Join(' ', made.Where(entry => entry.Value.IsAlive).Select(entry => entry.Key));
        }
    }

    [Fact]
    public void The_mem_handler_disposes_neither_inputs_nor_returns()
    {
        using var input = new MemoryStream();
        using var output = (MemoryStream)Alone(new Node("n", (MemoryStream source) => new MemoryStream(), output: "o")).Invoke(input)!;

        Assert.True(input.CanRead && output.CanRead);
    }

    [Theory]
    [MemberData(nameof(HandlerNames), MemberType = typeof(Fixtures))]
    public void A_failure_names_the_node_its_cause_and_its_inputs_and_stops_later_nodes(string handler)
    {
        using var culture = new CultureScope("de-DE");
        using var folder = new TempFolder();
        var cause = new InvalidOperationException("Too warm.");
        bool laterRan = false;
        double[] many = new double[100_000];
        var failing = new Node("cool", double (double t, double[] data) => throw cause, output: "y", doc: "Cools.");
        var model = new Model("m", Connected(failing, new Node("later", (double y) => laterRan = true)), Handler(handler, folder));

        Assert.All(new Action[] { () => model.Invoke(many, 4.2), () => model.AsDelegate<Action<double[], double>>()(many, 4.2) }, call =>
        {
            var error = Fails<NodeExecutionException>(call, "Node 'cool' failed with InvalidOperationException: Too warm.", failing.Describe(), "\nt = 4.2\ndata = [0, 0,");
            Assert.Same(cause, error.InnerException);
            Assert.Equal(("cool", failing.Describe(), 4.2, many), (error.Node.Name, error.Node.Describe(), error.Inputs["t"], error.Inputs["data"]));
            Assert.EndsWith(" ...", error.Message);
            Assert.InRange(error.Message.Length, 0, 500);
        });
        Assert.False(laterRan);
    }

    [Fact]
    public void Nested_failures_give_the_path_and_a_formatter_can_write_the_message()
    {
        Model inner = Alone(new Node("divide", (int x) => 12 / x, output: "y"));
        Model outer = Alone(new Node("top", Alone(new Node("middle", inner, ["z"], "y")), output: "y"));

        var error = Fails<NodeExecutionException>(() => outer.Invoke(0), "'top' > 'middle' > 'divide'", "x = 0");
        Assert.Equal(["top", "middle", "divide"], error.NodePath);
        Assert.IsType<DivideByZeroException>(error.InnerException);
        Assert.Equal(error.Message, Fails<NodeExecutionException>(() => outer.AsDelegate<Func<int, int>>()(0)).Message);
        Model terse = outer.With(errorFormatter: failure => $"{failure.Node.Name} at {failure.Inputs["x"]}");
        Assert.Equal("divide at 0", Fails<NodeExecutionException>(() => terse.Invoke(0)).Message);
    }

    [Fact]
    public void A_formatter_that_throws_does_not_hide_the_nodes_error()
    {
        Model model = Alone(new Node("divide", (int x) => 12 / x, output: "y")).With(errorFormatter: failure => $"{failure.Inputs["typo"]}");

        var error = Fails<NodeExecutionException>(() => model.Invoke(0), "Node 'divide' failed", "formatter threw KeyNotFoundException");
        Assert.IsType<DivideByZeroException>(error.InnerException);
    }

    [Theory]
    [MemberData(nameof(HandlerNames), MemberType = typeof(Fixtures))]
    public void Cancellation_passes_unwrapped(string handler)
    {
        using var folder = new TempFolder();
        var token = new CancellationToken(canceled: true);
        Model model = Alone(new Node("wait", (CancellationToken stop) => stop.ThrowIfCancellationRequested()), Handler(handler, folder));

        Assert.Equal(token, Fails<OperationCanceledException>(() => model.Invoke(token)).CancellationToken);
        Fails<OperationCanceledException>(() => model.AsDelegate<Action<CancellationToken>>()(token));
        Fails<OperationCanceledException>(() => model.Loop("stop", parallel: true).Invoke(new[] { token, token }));
    }

    [Fact]
    public void The_parallel_handler_runs_independent_nodes_at_once()
    {
        using var meeting = new Barrier(3);
        Graph graph = Connected([new Node("start", () => 0, output: "x"), .. "abc".Select(name => new Node($"{name}", (int x) => meeting.SignalAndWait(Patience), output: $"{name}"))]);

        Assert.Equal("[true,true,true]", Json(new Model("m", graph, new ParallelHandler(3)).Invoke()));
        Fails<ArgumentOutOfRangeException>(() => new ParallelHandler(0), "maxConcurrency");
    }

    [Fact]
    public void The_parallel_handler_reports_the_error_that_running_in_order_would_give()
    {
        using var laterFailed = new ManualResetEventSlim();
        Graph graph = Connected(
            new Node("slow", () => laterFailed.Wait(Patience), output: "a"),
            new Node("quick", () => true, output: "b"),
            new Node("earlier", void (bool a) => throw new InvalidOperationException()),
            new Node("later", void (bool b) =>
            {
                laterFailed.Set();
                throw new InvalidOperationException();
            }));

        Assert.Equal("earlier", Fails<NodeExecutionException>(() => new Model("m", graph, new ParallelHandler(2)).Invoke()).Node.Name);
    }

    private sealed class Tracing : IModelHandler, IValueStore
    {
        private readonly Dictionary<string, object?> _values = [];

        public ConcurrentQueue<string> Events { get; } = [];

        public bool FailsToClose { get; init; }

        public IValueStore OpenStore(ExecutionPlan plan)
        {
            Events.Enqueue($"open {plan.ModelName}");
            return this;
        }

        public void Write(string name, object? value)
        {
            Events.Enqueue($"write {name}");
            _values[name] = value;
        }

        public object? Read(string name)
        {
            Events.Enqueue($"read {name}");
            return _values[name];
        }

        public void OnFailure(Exception error) => Events.Enqueue("failure");

        public void Dispose() => Events.Enqueue(FailsToClose ? throw new IOException("Disk full.") : "close");
    }
}
