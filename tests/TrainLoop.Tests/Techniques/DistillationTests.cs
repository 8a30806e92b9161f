using TorchSharp.Modules;
using static TrainLoop.Tests.Probes;

namespace TrainLoop.Tests;

public sealed class DistillationTests
{
    [Fact]
    public void A_given_teacher_gives_the_worked_value_and_is_not_trained()
    {
        Linear teacher = LinearOf([1], [1], [0]);
        TrainLoop<SupervisedBatch> loop = Loop(LinearOf([2], [0], [0]), Optim.Sgd(0), 1, new SelfDistillation(nn.Sequential(teacher, nn.Dropout(0.9))));
        loop.Run();

        Close([0.3267, 0.2395], [loop.History["train/loss"][0], loop.History["val/loss"][0]], 1e-4);
        Assert.Null(teacher.weight.grad);
        Assert.True(teacher.training);
    }

    [Fact]
    public void The_teacher_is_the_model_at_the_previous_epoch_s_end()
    {
        (List<double[]> weights, List<double> losses) = Steps(new SelfDistillation());
        Close([Plain(weights[0]), Plain(weights[1]), .. Enumerable.Range(2, 4).Select(step => Distilled(weights[step], weights[step / 2 * 2]))], losses);
    }

    [Fact]
    public void The_teacher_can_be_the_moving_average()
    {
        var ema = new ModelEma(0.5);
        (List<double[]> weights, List<double> losses) = Steps(new SelfDistillation(ema), ema);

        double[] average = weights[0];
        Close([Plain(weights[0]), .. weights.Skip(1).Select(now => Distilled(now, average = [.. average.Zip(now, (old, live) => (old + live) / 2)]))], losses);
        Refused(() => Steps(new SelfDistillation(new ModelEma())), "ModelEma", "Callbacks");
    }

    [Fact]
    public void Padding_and_classes_that_are_ruled_out_add_nothing()
    {
        Tensor ruledOut = Floats(0, 0, 0, float.NegativeInfinity);
        Sequential Net(params float[][] rows) => nn.Sequential(LinearOf([.. rows, [0]]), new FunctionLayer(logits => logits + ruledOut));
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(Floats(1, 7).reshape(1, 2, 1), Longs(0, -100).reshape(1, 2)), TopLevelModule.Supervised(Net([2], [0], [0])))
        {
            Epochs = 1,
            Losses = { ["ce"] = Loss.CrossEntropy(classAxis: -1) },
            Callbacks = { new SelfDistillation(Net([1], [1], [0])) { ClassAxis = -1 } },
        };

        Assert.Equal(0.3267, loop.Run().History["train/loss"][0], 1e-4);
        Assert.All(loop.Model.Model.Weights(), weight => Assert.True(double.IsFinite(weight)));
    }

    [Fact]
    public void Mistakes_name_their_remedy()
    {
        Refused(() => Loop(LinearOf([2], [0], [0]), Optim.Sgd(0), 1, new SelfDistillation(LinearOf([1], [1]))).Run(), "[1, 2] from the teacher", "[1, 3]");
        Refused(() => _ = new SelfDistillation { Alpha = 1.1 }, "Alpha");
        Refused(() => _ = new SelfDistillation { Temperature = 0 }, "Temperature");
    }

    private static double[] Softmax(double[] logits, double temperature) =>
        [.. logits.Select(logit => Math.Exp(logit / temperature) / logits.Sum(other => Math.Exp(other / temperature)))];

    private static double Plain(double[] logits) => -Math.Log(Softmax(logits, 1)[0]);

    private static double Distilled(double[] student, double[] teacher) =>
        (0.3 * Plain(student)) + (0.7 * 9 * Softmax(teacher, 3).Zip(Softmax(student, 3), (wanted, given) => wanted * Math.Log(wanted / given)).Sum());

    /// <summary>Three epochs of two steps. The input is 1, so the weights before each step are its logits.</summary>
    private static (List<double[]> Weights, List<double> Losses) Steps(params ICallback<SupervisedBatch>[] callbacks)
    {
        TrainLoop<SupervisedBatch> loop = Loop(LinearOf([0], [1], [2]), Optim.Sgd(1), 3, callbacks);
        (List<double[]> weights, List<double> losses) = ([], []);
        loop.Pipeline.On(LoopEvent.StepStart, run => weights.Add(run.Model.Weights()));
        loop.Pipeline.On(LoopEvent.StepEnd, run => losses.Add(run.Result.Loss));
        loop.Run();
        return (weights, losses);
    }

    private static TrainLoop<SupervisedBatch> Loop(Linear student, OptimizerRecipe optimizer, int epochs, params ICallback<SupervisedBatch>[] callbacks)
    {
        (SupervisedDataset data, TopLevelModule<SupervisedBatch> model) = (new(Matrix([1], [1]), Longs(0, 0)), TopLevelModule.Supervised(student, optimizer));
        return new(data, model) { Epochs = epochs, BatchSize = 1, Losses = CrossEntropy, Validation = new(data, model), Callbacks = callbacks };
    }
}
