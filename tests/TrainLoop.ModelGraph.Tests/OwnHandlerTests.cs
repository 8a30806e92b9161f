using System.Collections.Concurrent;

namespace TrainLoop.ModelGraph.Tests;

/// <summary>What a user's own handler or drawing style has to work with.</summary>
public sealed class OwnHandlerTests
{
    [Fact]
    public void A_handler_can_read_the_plan_run_nodes_in_its_own_order_and_list_its_options()
    {
        (ConcurrentQueue<string> calls, DepthFirst handler) = (new(), new());
        var model = new Model("diamond", Fixtures.Diamond(calls), handler);

        Assert.Equal([8.0, 1.0], (ModelResult)model.Invoke(0.0, 2.0, 1.0, 3.0)!);
        Assert.Equal(["add", "log", "power", "subtract", "multiply"], calls);
        ExecutionPlan plan = handler.Plan!;
        Assert.Equal([3, 1, 1, 0], [plan.UsesOf("c"), plan.UsesOf("a"), plan.UsesOf("k"), plan.UsesOf("absent")]);
        Assert.Equal(("power", null), (plan.ProducerOf("g")?.Name, plan.ProducerOf("a")?.Name));
        Assert.Contains("order: depth first", model.Describe(), StringComparison.Ordinal);
    }

    [Fact]
    public void A_node_run_before_its_producer_is_an_error_and_a_null_value_is_not()
    {
        var handler = new DepthFirst();
        Graph graph = Connected(new Node("none", string? () => null, output: "text"), new Node("ask", (string? text) => text is null, output: "isNull"));
        Assert.Equal(true, new Model("m", graph, handler).Invoke());

        using IValueStore store = new MemHandler().OpenStore(handler.Plan!);
        Fails<InvalidOperationException>(() => handler.Plan!.RunNode(1, store), "does not hold 'text'");
        Fails<UnknownNameException>(() => store.Read("other"), "'other'");
    }

    [Fact]
    public void The_attributes_of_nodes_and_edges_can_be_replaced()
    {
        string dot = Fixtures.Example().ToDot(DrawStyle.Plain with
        {
            NodeAttributes = DrawStyle.Plain.NodeAttributes.Clear().Add("shape", "oval"),
            EdgeAttributes = DrawStyle.Plain.EdgeAttributes.Clear().Add("color", "red"),
        });

        Assert.Contains("  node [shape=\"oval\"];\n  edge [color=\"red\"];\n", dot, StringComparison.Ordinal);
    }

    private sealed class DepthFirst : IModelHandler
    {
        public ExecutionPlan? Plan { get; private set; }

        public IReadOnlyDictionary<string, object?> Options => new Dictionary<string, object?> { ["order"] = "depth first" };

        public IValueStore OpenStore(ExecutionPlan plan) => new BasicHandler().OpenStore(Plan = plan);

        public void RunNodes(ExecutionPlan plan, IValueStore store)
        {
            List<int> waiting = [.. Enumerable.Range(0, plan.Nodes.Count).SelectMany(plan.SuccessorsOf)];
            var ready = new Stack<int>(Enumerable.Range(0, plan.Nodes.Count).Except(waiting));
            while (ready.TryPop(out int index))
            {
                plan.RunNode(index, store);
                foreach (int next in plan.SuccessorsOf(index).Where(next => waiting.Remove(next) && !waiting.Contains(next)))
                    ready.Push(next);
            }
        }
    }
}
