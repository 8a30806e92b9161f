using System.Text.Json;
using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>Compares whole runs with the weights that Reference/make_reference.py recorded.</summary>
public sealed class PyTorchReferenceTests
{
    private static readonly JsonElement Reference = JsonElement.Parse(File.ReadAllText(Repository.PathOf("tests/TrainLoop.Tests/Reference/pytorch.json")));

    private static readonly Dictionary<string, OptimizerRecipe> Recipes = new()
    {
        ["sgd"] = Optim.Sgd(0.1),
        ["sgd momentum"] = Optim.Sgd(0.1, momentum: 0.9, weightDecay: 0.05, dampening: 0.2),
        ["sgd nesterov"] = Optim.Named("sgd"),
        ["adam"] = Optim.Named("Adam"),
        ["adam decay"] = Optim.Adam(0.05, weightDecay: 0.1, beta1: 0.8, beta2: 0.9, epsilon: 1e-3),
        ["adam amsgrad"] = Optim.Adam(0.05, beta2: 0.5, amsgrad: true),
        ["adamw"] = Optim.AdamW(0.05),
        ["adamw groups cosine"] = Optim.AdamW(0.02, weightDecay: 0.3).WithGroup(name => name.EndsWith("bias", StringComparison.Ordinal), learningRate: 0.1, weightDecay: 0),
        ["rmsprop"] = Optim.Named("rmsprop"),
        ["rmsprop centered"] = Optim.RmsProp(momentum: 0.5, weightDecay: 0.1, centered: true),
        ["adadelta"] = Optim.Named("adadelta"),
        ["adagrad"] = Optim.FromTorchSharp(parameters => optim.Adagrad(parameters, 0.05)),
    };

    // Single precision takes the fused pass, and double precision the device-neutral one.
    public static MatrixTheoryData<string, ScalarType> Cases => new(Recipes.Keys, [ScalarType.Float32, ScalarType.Float64]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void Weights_follow_PyTorch_step_for_step(string name, ScalarType type)
    {
        using var net = new Net(type);
        Tensor[] parameters = [.. Read<string[]>("names").Select(key => net.state_dict()[key])];
        Tensor[] start = tensor(Read<double[]>("start")).split([.. parameters.Select(parameter => parameter.numel())]);
        foreach ((Tensor parameter, Tensor values) in parameters.Zip(start))
            parameter.detach().copy_(values.reshape(parameter.shape));
        using var model = TopLevelModule.Supervised(net, Recipes[name], name.Contains("cosine", StringComparison.Ordinal) ? Schedule.Cosine() : null);
        var data = new SupervisedDataset(Longs(Read<long[]>("tokens")), Longs(Read<long[]>("labels")));
        var loop = new TrainLoop<SupervisedBatch>(data, model) { Epochs = 2, BatchSize = 4, Shuffle = false, Losses = CrossEntropy };
        List<double> weights = [];
        loop.Pipeline.On(LoopEvent.StepEnd, _ => weights.AddRange(parameters.SelectMany(Toy.Numbers)));

        loop.Run();

        Close(Read<double[][]>(name).SelectMany(step => step), weights, type == ScalarType.Float32 ? 5e-6 : 2e-9);
    }

    private static T Read<T>(string name) => Reference.GetProperty(name).Deserialize<T>()!;

    private sealed class Net : nn.Module<Tensor, Tensor>
    {
        private readonly Embedding embed;
        private readonly Linear frozen, hidden, rare, head;

        public Net(ScalarType type)
            : base(nameof(Net))
        {
            embed = nn.Embedding(5, 3, dtype: type);
            (frozen, hidden, rare, head) = (nn.Linear(3, 3, dtype: type), nn.Linear(3, 3, dtype: type), nn.Linear(3, 3, dtype: type), nn.Linear(3, 5, dtype: type));
            frozen.weight.requires_grad = frozen.bias!.requires_grad = false;
            head.weight = embed.weight!;
            RegisterComponents();
        }

        public override Tensor forward(Tensor input)
        {
            Tensor x = hidden.call(frozen.call(embed.call(input))).tanh();
            return head.call(input[0].item<long>() % 2 == 1 ? x + rare.call(x) : x);
        }
    }
}
