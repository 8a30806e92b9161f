namespace TrainLoop.ModelGraph.Tests;

public class ComponentTests
{
    private static readonly Node Plain = new("n", (double z, Func<double, double> Scale, double Gain, double Bias) => Scale(z) * Gain + Bias, output: "o", outputUnit: "V");

    [Fact]
    public void Properties_fields_and_methods_are_read_at_each_call()
    {
        Model model = Alone(Plain).With(components: Components(("probe", ["Gain", "Bias", "Scale", "Unused"]), ("idle", ["Other"])));
        var probe = new Probe { Gain = 2, Bias = 1 };
        var compiled = model.AsDelegate<Func<Probe, double, double>>();

        Assert.Equal("(probe, z)", model.Signature.ToString());
        Assert.Equal(19.0, model.Invoke(probe, 3));
        probe.Gain = 3;
        Assert.Equal((28.0, 28.0), (model.Invoke(probe, 3), compiled(probe, 3)));
        Assert.Equal("""{"probe":["Gain","Bias","Scale","Unused"],"idle":["Other"]}""", Json(model.Components));
        Assert.Equal("""{"probe":["Gain","Bias","Scale"]}""", Json(model.ParameterReplacements));
        Assert.Equal("""{"o":"V"}""", Json(model.ReturnUnits));
    }

    [Fact]
    public void A_method_for_an_untyped_parameter_arrives_as_its_natural_delegate()
    {
        Model model = Alone(new Node("n", (Delegate Trim) => Trim, output: "o")).With(components: Components(("source", ["Trim"])));

        Assert.Equal("a", Assert.IsType<Func<string, string>>(model.Invoke(new Trimmer('-')))("-a-"));
    }

    [Fact]
    public void Constants_and_static_members_count_too()
    {
        Model model = Alone(Plain).With(components: Components(("probe", ["Gain", "Bias", "Scale"])));

        Assert.Equal(19.0, model.Invoke(new FixedProbe(), 3));
        Assert.Equal(19.0, model.AsDelegate<Func<FixedProbe, double, double>>()(new FixedProbe(), 3));
    }

    [Fact]
    public void Components_lie_outside_all_modifiers()
    {
        Model model = Alone(Plain).With(modifiers: [Modifiers.LoopInput("z")], components: Components(("probe", ["Gain", "Bias", "Scale"]), ("sweep", ["z_loop"])));

        Assert.Equal("[1,4]", Json(model.Invoke(new Probe { Gain = 1 }, new { z_loop = new[] { 1, 2 } })));
    }

    [Fact]
    public void A_missing_or_mistyped_member_names_the_culprits()
    {
        Node node = Replaced(false, ("probe", ["Gain", "Bias"]));
        Func<double, double> same = z => z;

        Assert.Equal(["Scale", "probe", "z"], node.Inputs);
        Fails<ModelArgumentException>(() => node.Invoke(same, new { Gain = 1 }, 3), "'probe'", "'Bias'");
        Fails<ModelArgumentException>(() => node.Invoke(same, new { Gain = "high", Bias = 0 }, 3), "Node 'n'", "'Gain'", "string");
        Fails<ModelArgumentException>(() => node.Invoke(same, null, 3), "'probe' is null");
    }

    [Fact]
    public void A_component_may_share_a_parameters_name_only_if_allowed()
    {
        var node = new Node("n", (Probe probe, double Gain) => probe.Bias + Gain);
        var components = Components(("probe", ["Gain"]));

        Fails<ArgumentException>(() => node.With(modifiers: [Modifiers.ReplaceComponent(components)]), "'probe'", "allowDuplicate");
        Assert.Equal(5.0, node.With(modifiers: [Modifiers.ReplaceComponent(components, allowDuplicate: true)]).Invoke(new Probe { Gain = 2, Bias = 3 }));
        Fails<ArgumentException>(() => Replaced(true, ("Gain", ["Gain"])), "'Gain'", "its own name");
        Fails<ArgumentException>(() => Replaced(true, ("p", ["Gain"]), ("q", ["Gain"])), "'p' and 'q'", "'Gain'");
    }

    private static Node Replaced(bool allowDuplicate, params (string, string[])[] components) =>
        Plain.With(modifiers: [Modifiers.ReplaceComponent(Components(components), allowDuplicate)]);

    private sealed class FixedProbe
    {
        public const double Gain = 2;

        public static double Bias => 1;

        public static double Scale(double z) => z * z;
    }

    private sealed class Trimmer(char edge)
    {
        public string Trim(string text) => text.Trim(edge);
    }

    private sealed class Probe
    {
        private readonly int _power = 2;

        public double Bias;

        public double Gain { get; set; }

        public string Scale(string text) => text + _power;

        public double Scale(double z) => Math.Pow(z, _power);
    }
}
