using TorchSharp.Modules;
using TrainLoop.Models;
using TrainLoop.Storage;
using TrainLoop.Utilities;

namespace TrainLoop.Trainer;

/// <summary>Builds the networks of <c>TrainLoop.Models</c> from a configuration's <c>model</c> section.</summary>
internal static class ConfiguredModels
{
    private const int Widest = 1 << 16;

    private static readonly string[] Common = ["name", "num_classes", "pretrained", "pretrained_path", "pretrained_remote"];
    private static readonly string[] GraphKeys = ["num_tasks", "emb_dim", "num_layers", "dropout", "act", "norm", "graph_pooling", GraphFormat.NodeSizesKey, GraphFormat.EdgeSizesKey];

    public static readonly string[] Names = ["mlp", "resnet20", "resnet18", "densenet121", "gcn", "gin", "gine", "graphsage", "gat", "mpnn", "pna", "deepergcn"];

    public static string DefaultFor(InputFormat input) => input is GraphFormat ? "gcn" : input.Shape().Length == 3 ? "resnet18" : "mlp";

    public static nn.Module Build(string name, ModelRequest request)
    {
        Setting options = request.Options;
        bool isGraphs = Enum.TryParse(name, ignoreCase: true, out GraphArchitecture architecture);
        if (isGraphs != request.Input is GraphFormat || (!isGraphs && name != "mlp" && request.InputShape.Count != 3))
            throw options["name"].Mistake($"is {Shown(name)}, which cannot read this kind of dataset. Use a model such as {DefaultFor(request.Input!)}.");
        foreach (Setting outputs in new[] { options["num_classes"], options["num_tasks"] }.Where(outputs => outputs.AsInt(request.Outputs) != request.Outputs))
            throw outputs.Mistake($"does not fit the data, which has {Counted(request.Outputs, "label")}. Remove it: it follows from the data.");
        if (options["pretrained_remote"].AsFlag())
            throw options["pretrained_remote"].Mistake("is true, but nothing is downloaded. Save the weights as safetensors, and set pretrained and pretrained_path.");
        string? weights = options["pretrained"].AsFlag() && request.IsNew ? options["pretrained_path"].AsPath() : null;
        if (weights is not null && !File.Exists(weights))
            throw options["pretrained_path"].Mistake($"names {weights}, which is not there. Correct the path.");

        try
        {
            nn.Module model = isGraphs ? ForGraphs(architecture, request) : name == "mlp" ? ForRows(request) : ForImages(name, request);
            if (weights is not null)
                WarmStart.Load(model, weights);
            return model;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or DamagedFileException)
        {
            throw options.Mistake($"cannot be built. {ReasonOf(error)}");
        }
    }

    public static Action<SupervisedBatch> ForwardOf(nn.Module model) => model switch
    {
        nn.Module<Tensor, Tensor> plain => batch => batch.Output = plain.call(batch.Input),
        nn.Module<GraphBatch, Tensor?> graphs => batch => SetOutput(batch, graphs.call((GraphBatch)batch)),
        nn.Module<TextBatch, Tensor?> texts => batch => SetOutput(batch, texts.call((TextBatch)batch)),
        _ => throw new InvalidOperationException($"{NameOf(model.GetType())} takes neither a tensor, a GraphBatch nor a TextBatch. Give the job a Forward that calls it."),
    };

    public static void Place(TopLevelModule<SupervisedBatch> model, Setting device)
    {
        try
        {
            if (device.HasValue)
                model.To(device.AsText());
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            throw device.Mistake($"cannot be used. {ReasonOf(error)}");
        }
    }

    /// <summary>A model that takes a whole batch returns its logits, or stores them itself.</summary>
    private static void SetOutput(SupervisedBatch batch, Tensor? logits) => batch.Output = logits ?? batch.Output;

    private static Sequential ForRows(ModelRequest request)
    {
        Setting options = request.Options.Allow([.. Common, "hidden_sizes", "dropout", "act"]);
        long[] hidden = options["hidden_sizes"].HasValue ? [.. options["hidden_sizes"].Items.Select(size => size.AsInt(most: Widest))] : [64, 64];
        long inputs = request.InputShape.Aggregate(1L, (product, size) => product * size);
        var mlp = new Mlp([inputs, .. hidden], norm: MlpNorm.None, activation: UsesElu(options) ? () => nn.ELU() : null, outputs: request.Outputs, dropout: Dropout(options) ?? 0);
        return nn.Sequential(("flatten", nn.Flatten()), ("mlp", mlp));
    }

    private static nn.Module<Tensor, Tensor> ForImages(string name, ModelRequest request)
    {
        Setting options = request.Options.Allow([.. Common, "in_channels", "act"]);
        if (options["in_channels"].AsInt(3) is not (1 or 3))
            throw options["in_channels"].Mistyped("1 or 3");
        return name == "resnet20" ? Networks.ResNet20(request.Outputs, UsesElu(options))
            : name == "resnet18" ? Networks.ResNet18(request.Outputs, UsesElu(options))
            : request.InputShape[^1] >= 29 ? Networks.DenseNet121(request.Outputs, UsesElu(options))
            : throw options["name"].Mistake("is densenet121, which needs images of at least 29 by 29 pixels. Raise image_size, or use resnet20.");
    }

    private static GraphNetwork ForGraphs(GraphArchitecture architecture, ModelRequest request)
    {
        string[] own = architecture switch
        {
            GraphArchitecture.DeeperGcn => ["aggr", "t", "learn_t", "p", "learn_p", "block"],
            GraphArchitecture.Gat => ["jk", "act_first", "heads", "v2"],
            GraphArchitecture.Pna => ["jk", "act_first", "deg"],
            _ => ["jk", "act_first"],
        };
        Setting options = request.Options.Allow([.. Common, .. GraphKeys, .. own]);
        GraphFormat format = ((GraphFormat)request.Input!).For(options);
        bool IsOff(string key) => options.Keys.Contains(key) && options[key].AsText("none").Equals("none", StringComparison.OrdinalIgnoreCase);
        T Choice<T>(string key, params string[] names)
            where T : struct, Enum => Enum.GetValues<T>()[Array.IndexOf(names, options[key].AsChoice(names, names[0]))];

        var usual = new GraphNetworkOptions(architecture);
        return new GraphNetwork(usual with
        {
            Outputs = request.Outputs,
            NodeCategories = format.NodeSizes,
            EdgeCategories = format.EdgeSizes,
            DegreeHistogram = options["deg"].HasValue ? [.. options["deg"].Items.Select(count => count.AsInt(least: 0))] : format.Degrees,
            Width = options["emb_dim"].AsInt(usual.Width, most: Widest),
            Depth = options["num_layers"].AsInt(usual.Depth, most: 1000),
            Dropout = Dropout(options),
            Activation = options["act"].HasValue ? (GraphActivation)Binder.Member(options["act"], typeof(GraphActivation)) : null,
            ActivationFirst = options["act_first"].AsFlag(),
            BatchNorm = !IsOff("norm") && options["norm"].AsChoice(["BatchNorm", "none"], "BatchNorm") == "BatchNorm",
            JumpingKnowledge = IsOff("jk") ? JumpingKnowledge.None : Choice<JumpingKnowledge>("jk", "last", "cat", "max", "lstm", "none"),
            Pooling = Choice<GraphPooling>("graph_pooling", "mean", "sum", "max", "attention", "set2set"),
            Heads = options["heads"].AsInt(usual.Heads),
            V2 = options["v2"].AsFlag(),
            Aggregation = Choice<GraphAggregation>("aggr", "softmax", "power", "add", "mean", "max"),
            T = options["t"].AsNumber(usual.T),
            LearnT = options["learn_t"].AsFlag(usual.LearnT),
            P = options["p"].AsNumber(usual.P),
            LearnP = options["learn_p"].AsFlag(usual.LearnP),
            Block = Choice<GraphBlock>("block", "res+", "res", "plain"),
        });
    }

    private static bool UsesElu(Setting options) => options["act"].AsChoice(["relu", "elu"], "relu") == "elu";

    private static double? Dropout(Setting options) => !options["dropout"].HasValue ? null
        : options["dropout"].AsNumber() is >= 0 and < 1 and double share ? share : throw options["dropout"].Mistyped("a share from 0 up to, but not including, 1");
}
