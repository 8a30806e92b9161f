using TrainLoop.Auc;

namespace TrainLoop.Trainer.Tests;

public sealed class MethodTests : IDisposable
{
    private const string Rate = "lr 0.0001-0.1 log", Usual = "weight_decay 0-0.0002; momentum 0.8-0.99", Margins = "margin 0.1|0.3|0.5|0.7|0.9|1";

    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Theory]
    [InlineData("AUCMLoss", "margin 0.6|0.8|1", "PESG", $"{Rate}; {Usual}; epoch_decay 0-0.01")]
    [InlineData("CompositionalAUCLoss", "margin 0.6|0.8|1; k 1|2|4", "PDSCA", $"{Rate}; weight_decay 0-0.0002; epoch_decay 0-0.01")]
    [InlineData("mAPLoss", "margin 0.6|0.8|1; gamma 0-1", "SOAP", $"{Rate}; {Usual}")]
    [InlineData("pAUC_CVaR_Loss", $"{Margins}; beta 0.2; eta 0.01-10 log", "SOPA", $"{Rate}; {Usual}")]
    [InlineData("pAUC_DRO_Loss", $"{Margins}; gamma 0-1; Lambda 0.1-10 log", "SOPAs", $"{Rate}; {Usual}")]
    [InlineData("tpAUC_KL_Loss", $"{Margins}; Lambda 0.1-10 log; tau 0.1-10 log; gammas [0.1, 0.1]|[0.5, 0.5]|[0.9, 0.9]", "SOTAs", $"{Rate}; {Usual}")]
    [InlineData("tpAUC_CVaR_loss", "threshold 0.3|0.5|0.7; theta_0 0.3|0.5|0.7; theta_1 0.3|0.5|0.7; alpha 0.0001-0.1 log; beta_0 0.0001-0.1 log; beta_1 0.0001-0.1 log",
        "STACO", $"lr 0.0001-0.01 log; {Usual}")]
    [InlineData("NDCGLoss", $"{Margins}; gamma0 0-1; gamma1 0.9; eta0 0.001-0.1 log; sigmoid_alpha 1-2", "SONG", $"{Rate}; {Usual}")]
    [InlineData("CrossEntropyLoss", "", "SGD", $"{Rate}; weight_decay 0-0.0002; momentum 0|0.9")]
    public void A_loss_and_its_optimizer_find_the_same_spaces(string loss, string lossSpace, string optimizer, string optimizerSpace)
    {
        static string Shown(MethodPart part) => string.Join("; ", part.Space.Select(key =>
            key.Choices.Count > 0 ? $"{key.Key} {string.Join('|', key.Choices)}" : FormattableString.Invariant($"{key.Key} {key.Low}-{key.High}{(key.IsLog ? " log" : "")}")));
        Method method = Method.Find(loss);
        Assert.Equal((lossSpace, optimizer, optimizerSpace), (Shown(method.Loss), method.Optimizer!.Name, Shown(method.Optimizer)));
        Assert.Same(method, Method.Find(optimizer));
    }

    [Fact]
    public void Modes_defaults_and_names_for_several_labels_are_found()
    {
        Assert.Equal(["SOPA", "SOPAs", "SOPAs", "SOTAs", "SOTAs", "STACO"], new[] { "SOPA", "SOPAs", "1w", "SOTAs", "2w", "STACO" }.Select(mode => Method.Find("pAUCLoss", mode: mode).Optimizer!.Name));
        Assert.Equal(["MultiLabelAUCMLoss", "mAPLoss", "MultiLabelpAUCLoss"], new[] { "PESG", "aploss", "pAUCLoss" }.Select(name => Method.Find(name, multiLabel: true).Loss.Name));
        Assert.Equal(["0.1", "1E-05", "0.9", "0.002"], Method.Find("PESG").Optimizer!.Space.Select(key => key.Default));
        Assert.Equal(("CrossEntropyLoss", null), (Method.Find("Adam").Loss.Name, Method.Find("BCELoss").Optimizer));
        Mistaken(() => Method.Find("AUCLoss"), "Did you mean 'AUCMLoss'?");
    }

    [Fact]
    public void Every_key_reaches_its_property_and_every_draw_is_accepted()
    {
        foreach (MethodPart part in Method.Names.Select(name => Method.Find(name)).SelectMany(method => new[] { method.Loss, method.Optimizer }).OfType<MethodPart>().Distinct())
        {
            object plain = part.Create(TrainerConfig.Parse("").Root["model"], null);
            Assert.All(part.Keys, key => Assert.NotNull(Binder.Show(plain, key)));
            foreach (SearchDimension key in part.Space)
            {
                string drawn = key.Draw(new Random(5));
                Assert.Equal(drawn, Binder.Show(part.Create(TrainerConfig.Parse($"model: {{{key.Key}: {drawn}}}").Root["model"], null), key.Key));
            }
        }
    }

    [Fact]
    public void Options_of_every_type_are_passed_on()
    {
        var objective = new Objective(TrainerConfig.Parse("""
            training:
              loss: APLoss
              loss_kwargs: {margin: [0.5, 2], surr_loss: barrier_hinge, top_k: -1, data_len: 100}
              optimizer: PESG
              optimizer_kwargs: {lr: 1e-3, mode: adam, betas: [0.8, 0.9], amsgrad: true, clip_value: .inf}
            """));
        var loss = (AveragePrecisionLoss)objective.LossFor(1, null);
        Assert.Equal((0.5, 2, Surrogate.BarrierHinge, null), (loss.Margin, loss.BarrierSlope, loss.Surrogate, loss.TopK));
        var optimizer = (Pesg)objective.Optimizer;
        Assert.Equal((0.001, OptimizerMode.Adam, (0.8, 0.9), true, double.PositiveInfinity, 42), (optimizer.LearningRate, optimizer.Mode, (optimizer.Beta1, optimizer.Beta2), optimizer.Amsgrad, optimizer.ClipValue, optimizer.Seed));
    }

    [Theory]
    [InlineData("optimizer_kwargs: {momentun: 0.9}", "", "Did you mean 'momentum'?")]
    [InlineData("optimizer_kwargs: {lr: -1}", "", "line 2: training.optimizer_kwargs.lr is '-1'. Use a finite number of 0 or more.")]
    [InlineData("loss_kwargs: {version: v3}", "", "'v3'")]
    [InlineData("loss: pAUCLoss, loss_kwargs: {mode: SOPA, Lambda: 1}", "", "Lambda is not a known key")]
    [InlineData("optimizer: SGD, optimizer_kwargs: {nesterov: true}", "", "nesterov needs a momentum")]
    [InlineData("loss_kwargs: {imratio: [0.1, 0.2]}", "", "imratio has 2 values")]
    [InlineData("output_path: train.csv", "", "output_path cannot hold")]
    [InlineData("loss: PESG", "", "training.loss is 'PESG'")]
    [InlineData("num_tasks: 3", "", "1 label")]
    [InlineData("device: abacus", "", "training.device")]
    [InlineData("", "model: {name: resnet20}", "such as mlp")]
    [InlineData("", "model: {name: gcn}", "such as mlp")]
    [InlineData("", "model: {hiden_sizes: [3]}", "Did you mean 'hidden_sizes'?")]
    [InlineData("", "model: {pretrained: true}", "pretrained_path is missing")]
    [InlineData("", "model: {pretrained_remote: true}", "nothing is downloaded")]
    [InlineData("", "metric_kwargs: [{max_fpr: 2}]", "max_fpr")]
    [InlineData("", "metrics: [AUROC, auroc]", "twice")]
    public void A_wrong_option_fails_before_anything_is_written(string training, string rest, string part)
    {
        using var job = new TrainingJob(TrainerConfig.Load(_work.Small(training, rest)));
        Mistaken(() => job.Run(), "run.yaml", part);
        Assert.False(Directory.Exists(_work["output"]));
    }

    [Fact]
    public void Metrics_come_in_order_with_their_options_and_an_unknown_one_is_skipped()
    {
        List<string> warnings = [];
        var metrics = ConfiguredMetrics.From(TrainerConfig.Parse("""
            metrics: [acc, AUROC, AUPCR, auprc, AUROC]
            metric_kwargs: [{}, {min_tpr: 0.5, max_fpr: 0.5}]
            """).Root, warnings.Add);
        Assert.Equal(["ACC", "PAUROC(min_tpr=0.5, max_fpr=0.5)", "AUPRC", "AUROC"], metrics.Keys);
        Assert.Contains("Did you mean 'AUPRC'?", Assert.Single(warnings), StringComparison.Ordinal);

        var batch = new SupervisedBatch(zeros(4), tensor(new float[] { 0, 0, 1, 1 }, [4, 1])) { Output = tensor(new float[] { 0.1f, 0.4f, 0.35f, 0.8f }, [4, 1]).logit() };
        Assert.Equal([0.75, 0, 5 / 6.0, 0.75], metrics.Values.Select(metric =>
        {
            IDatasetMetric<SupervisedBatch> total = metric.Start();
            total.Update(batch);
            return total.Compute();
        }), (first, second) => Math.Abs(first - second) < 1e-12);
    }

    [Theory]
    [InlineData("AUCMLoss", "PESG")]
    [InlineData("CompositionalAUCLoss", "PDSCA")]
    [InlineData("APLoss", "SOAP")]
    [InlineData("pAUC_CVaR_Loss", "SOPA")]
    [InlineData("pAUCLoss", "SOPAs")]
    [InlineData("tpAUC_KL_Loss", "SOTAs")]
    [InlineData("tpAUC_CVaR_loss", "STACO")]
    [InlineData("CrossEntropyLoss", "SGD")]
    [InlineData("BCELoss", "PESG")]
    [InlineData("MSELoss", "Adam")]
    public void Every_pair_learns_with_its_defaults_for_one_label_and_for_several(string loss, string optimizer)
    {
        _work.Write("t.csv", "x,y,a,b\n" + string.Concat(Enumerable.Range(0, 48).Select(row => $"{row % 8},{row / 8},{row % 8 / 6},{row / 8 / 4}\n")));
        foreach (string labels in (string[])["a, ignore: b", "[a, b]"])
        {
            using var job = new TrainingJob(_work.Config($$$"""
                dataset: {name: csv, kwargs: {train: t.csv, val: t.csv, label_col: {{{labels}}}}}
                training: {loss: {{{loss}}}, optimizer: {{{optimizer}}}, batch_size: 6, epochs: 4, num_workers: 0, verbose: 0, resume_from_checkpoint: false}
                """));
            Assert.InRange(job.Run().Metrics["val/AUROC"], 0.9, 1);
        }
    }
}
