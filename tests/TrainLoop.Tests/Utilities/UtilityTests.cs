using TrainLoop.Utilities;

namespace TrainLoop.Tests;

public sealed class UtilityTests
{
    [Fact]
    public void SuperCat_broadcasts_all_other_axes()
    {
        Tensor joined = Tensors.SuperCat([zeros(8, 32), zeros(16, 1, 64)], dim: 2); // [16, 8, 96]
        Tensor split = zeros(2, 6, 4).XReshape([2, 3], dim: 1); // [2, 2, 3, 4]
        (float[] values, long[] shape) = Tensors.SuperCat([Floats(1, 2), Floats(3, 4).unsqueeze(1)], -1).ToManaged<float>();

        Assert.Equal([16, 8, 96], joined.shape);
        Assert.Equal([2, 2, 3, 4], split.shape);
        Assert.Equal([1, 2, 3, 1, 2, 4], values);
        Assert.Equal([2, 3], shape);
        Assert.Equal([1, 2], Tensors.SuperCat([tensor(1f), tensor(2f)]).Numbers());
        Refused(() => Tensors.SuperCat([]), "at least one");
        Refused(() => Tensors.SuperCat([zeros(2, 3), zeros(2, 4)]), "Axis 1", "[3, 4]");
        Refused(() => Tensors.SuperCat([zeros(2)], 1), "dim is 1");
    }

    [Fact]
    public void XReshape_changes_only_its_range()
    {
        Assert.Equal([2, 2, 12, 5], zeros(2, 6, 20).XReshape([2, -1, 5], start: -2).shape);
        Assert.Equal([12, 20], zeros(2, 6, 20).XReshape([-1], end: 1).shape);
        Assert.Equal([0, 2, 3], zeros(0, 6).XReshape([2, -1], dim: 1).shape);
        Refused(() => zeros(2, 6).XReshape([6], start: 1, dim: 1), "one or the other");
        Refused(() => zeros(2, 6).XReshape([6], start: 1, end: 0), "after end");
        Refused(() => zeros(2, 6).XReshape([-1, -1]), "at most one");
        Refused(() => zeros(2, 6).XReshape([4], dim: 1), "product is 6");
    }

    [Fact]
    public void Log1mExp_is_accurate_at_both_ends()
    {
        Tensor x = tensor(new[] { -1e-10, -1, -50, -1e-20, 0, 1 }, requires_grad: true), y = x.Log1mExp();
        y.narrow(0, 0, 4).sum().backward();

        Close([-23.025851, -0.458675, -1.92875], y.Numbers().Zip([1, 1, 1e22], (value, scale) => value * scale));
        Assert.Equal([double.NegativeInfinity, double.NaN], y.Numbers()[4..]);
        Close([1, 1, 1, 1], x.grad!.Numbers().Zip([-1e10, -1 / (Math.E - 1), -Math.Exp(-50), -1e20], (slope, expected) => slope / expected));
    }

    [Fact]
    public void Mlp_has_a_norm_and_an_activation_in_every_layer()
    {
        using var mlp = new Mlp([4, 8, 2]);

        Assert.Equal(78, mlp.parameters().Sum(parameter => parameter.numel()));
        Assert.Equal(0, mlp.call(randn(9, 4)).min().item<float>());
        Assert.Contains("layers.linear1.weight", mlp.state_dict().Keys);
        Assert.Equal(58, new Mlp([4, 8, 2], norm: MlpNorm.None, activation: () => nn.Tanh()).parameters().Sum(parameter => parameter.numel()));
        Refused(() => _ = new Mlp([4, 2], norm: MlpNorm.Instance), "group axes");
        Refused(() => _ = new Mlp([4]), "at least one layer");
        Refused(() => _ = new Mlp([4, 2], groupAxes: 4), "groupAxes is 4");
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Mlp_keeps_its_group_axes(int axes) => Assert.All(Enum.GetValues<MlpNorm>(), norm =>
        Assert.Equal([2, 5, .. Enumerable.Repeat(3L, axes)], new Mlp([4, 5], axes, norm).call(randn([2, 4, .. Enumerable.Repeat(3L, axes)])).shape));

    [Fact]
    public void Lambda_and_GetItem_are_modules()
    {
        Assert.Equal([2, 2, 2, 2, 2], nn.Sequential(new Lambda(x => x * 2), new Lambda(x => x), nn.ReLU()).call(ones(5)).Numbers());
        Assert.Equal([8], new GetItem(1).call(Floats(7, 8, 9)).Numbers());
        Assert.Equal([9], new GetItem(-1).call([Floats(7), Floats(9)]).Numbers());
        Refused(() => new GetItem(3).call(Floats(7, 8, 9)), "item 3", "3 items");
    }

    [Fact]
    public void Meter_keeps_weighted_means()
    {
        var meter = new Meter();
        meter.Add("hits", 1);
        meter.Add("hits", 0);
        Assert.Equal([0.5, 0], [meter["hits"], meter["unseen"]]);
        Assert.Equal(["hits"], meter.Keys);

        using var state = new StateBag();
        meter.SaveState(state);
        meter.Reset();
        Assert.Empty(meter.Keys);
        meter.LoadState(state);
        meter.Add("hits", 1, weight: 2);
        Assert.Equal(0.75, meter["hits"]);
    }

    [Fact]
    public void Containers_are_moved_as_copies()
    {
        (Dictionary<string, List<Tensor>> Parts, Tensor[] Labels) given = (new() { ["x"] = [ones(2)] }, [Longs(1)]);

        var moved = Tensors.MoveLike(given, zeros(1, ScalarType.Float64), strict: true);

        Assert.Equal([ScalarType.Float64, ScalarType.Int64, ScalarType.Float32], [moved.Parts["x"][0].dtype, moved.Labels[0].dtype, given.Parts["x"][0].dtype]);
        Assert.Equal(DeviceType.META, Tensors.Move(given, META).Labels[0].device_type);
        Assert.Same(given.Parts, Tensors.Move(given.Parts, CPU));
        Assert.Equal("name", Tensors.Move((ones(1), "name"), META).Item2);
        Refused(() => Tensors.Move(new object[] { ones(1), (ones(1), "name") }, CPU, strict: true), "String");
    }

    [Theory]
    [InlineData("Acc@5", "Acc_5")]
    [InlineData("5é/😀x", "5___x")]
    public void Sanitize_keeps_ASCII_letters_and_digits(string name, string expected) => Assert.Equal(expected, Names.Sanitize(name));
}
