using TorchSharp.Modules;
using TrainLoop.Inspection;
using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class CatchTests
{
    [Fact]
    public void A_caught_value_outlives_its_Sequential_with_the_graph_intact()
    {
        Linear first = LinearOf([2]), second = LinearOf([3]);
        Sequential net = nn.Sequential(first, second, nn.Identity());
        using Caught<Tensor> output = first.CatchOutput(), input = second.CatchInput();

        Tensor result = net.call(Matrix([5])), hidden = output.Get();

        Assert.Equal([10], hidden.Numbers());
        Assert.Equal([10], input.Get().Numbers());
        Assert.Equal([3], autograd.grad([result.sum()], [hidden], retain_graph: true)[0].Numbers());
        hidden.sum().backward();
        Assert.Equal([5], first.weight.grad!.Numbers());
    }

    [Fact]
    public void Values_come_in_call_order_and_GetAll_returns_what_it_drains()
    {
        Identity layer = nn.Identity();
        using Caught<Tensor> caught = layer.CatchOutput(expected: 3);
        foreach (float value in new float[] { 1, 2, 3 })
            layer.call(Floats(value));

        Assert.Equal([1], caught.Get().Numbers());
        Assert.Equal([2, 3], caught.GetAll().SelectMany(Toy.Numbers));
        Assert.Empty(caught.GetAll());
        Refused(() => caught.Get(), "Nothing is caught", "call()");
    }

    [Fact]
    public void The_first_read_checks_the_number_of_values()
    {
        Identity layer = nn.Identity();
        using Caught<Tensor> once = layer.CatchOutput(), any = layer.CatchOutput(expected: null);
        layer.call(layer.call(Floats(1)));

        Refused(() => once.Get(), "2 values", "1 were expected");
        Refused(() => once.GetAll(), "2 values");
        Assert.Equal(2, any.GetAll().Count);
        once.Clear();
        layer.call(Floats(4));
        Assert.Equal([4], once.Get().Numbers());
    }

    [Fact]
    public void Several_arguments_and_results_come_as_tuples()
    {
        GRU gru = nn.GRU(2, 3, batchFirst: true);
        using Caught<(Tensor Input, Tensor? State)> inputs = gru.CatchInput<(Tensor, Tensor?)>();
        using Caught<(Tensor Sequence, Tensor State)> outputs = gru.CatchOutput<(Tensor, Tensor)>();
        using IDisposable shorter = gru.ModifyInput<(Tensor Input, Tensor? State)>(given => (given.Input.narrow(1, 0, 4), given.State));

        using (NewDisposeScope())
            gru.call(ones(1, 5, 2));

        (Tensor input, Tensor? state) = inputs.Get();
        Assert.Equal([1, 5, 2], input.shape);
        Assert.Null(state);
        Assert.Equal([1, 4, 3], outputs.Get().Sequence.shape);
        Refused(() => gru.CatchOutput(), "GRU returns (Tensor, Tensor), not Tensor");
        Refused(() => nn.ModuleList(nn.Identity()).CatchOutput(), "ModuleList has no forward");
    }

    [Fact]
    public void A_layer_with_six_arguments_can_be_hooked()
    {
        (MultiheadAttention attention, Tensor tokens) = (nn.MultiheadAttention(4, 2), ones(3, 1, 4));
        using var inputs = attention.CatchInput<(Tensor Query, Tensor, Tensor, Tensor?, bool NeedsWeights, Tensor?)>();
        using var outputs = attention.CatchOutput<Tuple<Tensor, Tensor>>();
        using (NewDisposeScope())
            attention.call(tokens, tokens, tokens);

        Assert.True(inputs.Get() is { NeedsWeights: true, Query.shape: [3, 1, 4] });
        Close(Enumerable.Repeat(1 / 3.0, 9), outputs.Get().Item2.Numbers());
    }

    [Fact]
    public void Disposing_removes_the_hook_and_frees_what_was_not_read()
    {
        (Identity layer, Tensor input) = (nn.Identity(), Floats(1));
        long before = DisposeScopeManager.Statistics.ThreadTotalLiveCount;
        Caught<Tensor> caught = layer.CatchOutput(expected: null);
        using (NewDisposeScope())
        {
            layer.call(layer.call(input));
            caught.Get();
            caught.Dispose();
            layer.call(input);
        }

        Assert.Equal(0, caught.Count);
        Assert.Equal(before, DisposeScopeManager.Statistics.ThreadTotalLiveCount);
    }

    [Fact]
    public void A_pass_can_end_right_after_the_caught_layer()
    {
        Linear first = LinearOf([2]);
        Sequential net = nn.Sequential(first, new FunctionLayer(_ => throw new TimeoutException()));
        using Caught<Tensor> caught = first.CatchOutput();

        caught.RunUntilCaught(() => net.call(Matrix([4])));

        Assert.Equal([8], caught.Get().Numbers());
        Assert.Throws<TimeoutException>(() => caught.RunUntilCaught(() => net[1].call(Matrix([4]))));
        Assert.Throws<TimeoutException>(() => net.call(Matrix([4])));
    }

    [Fact]
    public void An_inner_scope_lets_an_outer_one_s_signal_pass()
    {
        (Linear first, Linear second) = (LinearOf([2]), LinearOf([3]));
        using Caught<Tensor> early = first.CatchOutput(), late = second.CatchOutput();
        early.RunUntilCaught(() =>
        {
            late.RunUntilCaught(() => second.call(first.call(Matrix([1]))));
            Assert.Fail("The pass went on.");
        });
        Assert.Equal((1, 0), (early.Count, late.Count));
    }

    [Fact]
    public void Modifications_apply_in_the_order_added_also_after_one_is_removed()
    {
        Identity layer = nn.Identity();
        IDisposable doubling = layer.ModifyInput(input => input * 2);
        Assert.Equal([2], layer.call(Floats(1)).Numbers());

        IDisposable adding = layer.ModifyInput(input => input + 10);
        doubling.Dispose();
        IDisposable tripling = layer.ModifyInput(input => input * 3);
        Assert.Equal([33], layer.call(Floats(1)).Numbers());

        adding.Dispose();
        tripling.Dispose();
        Assert.Equal([1], layer.call(Floats(1)).Numbers());
    }
}
