using System.Text.Json;

namespace TrainLoop.Tests;

public sealed class ScheduleCatalogueTests
{
    // Made by Reference/make_schedules.py.
    private static readonly Case[] Recorded = JsonSerializer.Deserialize<Case[]>(
        File.ReadAllText(Repository.PathOf("tests/TrainLoop.Tests/Reference/schedules.json")), JsonSerializerOptions.Web)!;

    private static readonly Dictionary<string, (Schedule Schedule, double[] Rates)> Worked = new()
    {
        ["step"] = (Schedule.Step(2), [0.1, 0.1, 0.01, 0.01, 0.001]),
        ["multi step"] = (Schedule.MultiStep([1, 3]), [0.1, 0.01, 0.01, 0.001]),
        ["repeated milestone"] = (Schedule.MultiStep([1, 1]), [0.1, 0.001]),
        ["exponential"] = (Schedule.Exponential(0.9), [0.1, 0.09, 0.081]),
        ["lambda"] = (Schedule.Lambda(time => 1.0 / (time + 1)), [0.1, 0.05, 0.033333]),
        ["multiplicative"] = (Schedule.Multiplicative(time => 1.0 / (time + 1)), [0.1, 0.05, 0.016667]),
        ["restarts"] = (Schedule.CosineRestarts(2, growth: 2), [0.1, 0.05, 0.1, 0.085355, 0.05, 0.014645, 0.1]),
        ["triangular2"] = (Schedule.Cyclic(0.01, up: 2, cycleDecay: 0.5), [0.01, 0.055, 0.1, 0.055, 0.01, 0.0325, 0.055]),
        ["one cycle"] = (Schedule.OneCycle(10), [0.004, 0.052, 0.1, 0.095048]),
        ["fastai"] = (Schedule.FastAiOneCycle(8), [0.004, 0.052, 0.1, 0.093301]),
        ["constant warm-up"] = (Schedule.Constant().WithWarmup(2), [0, 0.05, 0.1, 0.1]),
        ["no warm-up"] = (Schedule.Linear().WithWarmup(0), [0.1, 0.05]),
        ["only warm-up"] = (Schedule.Cosine().WithWarmup(4), [0, 0.025]),
    };

    public static TheoryData<string> WorkedNames => [.. Worked.Keys];

    public static TheoryData<string> Kinds => [.. Recorded.Select(entry => entry.Kind).Distinct().Except(["plateau"])];

    [Theory]
    [MemberData(nameof(WorkedNames))]
    public void Worked_values_hold_however_often_they_are_asked_for(string name)
    {
        (Schedule schedule, double[] rates) = Worked[name];
        Close(rates, schedule.Rates(0.1, rates.Length));
        Close(rates, schedule.Rates(0.1, rates.Length));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_run_uses_PyTorchs_rates_and_momenta(string kind)
    {
        foreach (Case recorded in Recorded.Where(entry => entry.Kind == kind))
        {
            IReadOnlyList<StepRecord> steps = StepsOf(Build(kind, recorded.Arguments), recorded.Rates.Length, recorded.Base);
            Close(recorded.Rates, steps.Select(step => step.LearningRate), 1e-10);
            Close(recorded.Momenta, steps.Select(step => step.Momentum), 1e-10);
        }
    }

    [Fact]
    public void The_plateau_rule_is_PyTorchs()
    {
        foreach ((_, double rate, double[] a, double[] rates, _, double[] values) in Recorded.Where(entry => entry.Kind == "plateau"))
        {
            var plateau = new ReduceOnPlateau("watched", (int)a[0], a[1])
            {
                Cooldown = (int)a[2],
                MinRate = a[3],
                RelativeDelta = a[4] * (1 - a[5]),
                MinDelta = a[4] * a[5],
                HigherIsBetter = a[6] == 1,
            };
            Close(rates, Watching(values, plateau, rate).Run().History.Steps.Select(step => step.LearningRate), 1e-10);
        }
    }

    [Fact]
    public void A_plateau_lowers_the_rate_once_patience_is_exceeded_and_says_so()
    {
        using var said = new StringWriter();
        Scripted.Loop([1, 1, 1, 1, 1], [new ReduceOnPlateau(patience: 3) { Messages = said }]).Run();
        Assert.Equal("val/loss has stopped improving; the base learning rate of group 0 is now 0.1", said.ToString().Trim());
        Close([0.1, 0.1, 0.1, 0.01, 0.01, 0.001], Watching(new double[6], Flat(1)).Run().History.Steps.Select(step => step.LearningRate));
    }

    [Fact]
    public void A_plateau_ignores_a_negligible_change_and_never_takes_NaN_for_the_best()
    {
        Close([1e-8, 1e-8, 1e-8], Watching(new double[3], Flat(0), rate: 1e-8).Run().History.Steps.Select(step => step.LearningRate), 0);
        Close([0.1, 0.1, 0.1, 0.1], Watching([double.NaN, -2, -3, -4], Flat(1)).Run().History.Steps.Select(step => step.LearningRate));
    }

    [Fact]
    public void A_plateau_lowers_a_schedule_and_survives_a_resume()
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> Loop() => Watching(new double[6], Flat(1), schedule: Schedule.Exponential(0.5), checkpoints: folder.Root);
        Loop().CrashAfter(4);
        Close([0.1, 0.05, 0.025, 0.00125, 0.000625, 0.00003125], Loop().Run().History.Steps.Select(step => step.LearningRate), 1e-12);
    }

    [Fact]
    public void A_warm_up_precedes_a_schedule_over_the_rest_of_the_run()
    {
        static IEnumerable<double> Factors(Schedule schedule) => Enumerable.Range(0, 7).Select(time => schedule.WithWarmup(2).RateAt(new(1, time, 6)));
        Close([0, 0.5, 1, 0.75, 0.5, 0.25, 0], Factors(Schedule.Linear()));
        Close([0, 0.5, 1, 0.853553, 0.5, 0.146447, 0], Factors(Schedule.Cosine()));
        Close([0, 0.5, 1, 0.853553, 0.5, 0.146447, 0], Factors(Schedule.HardRestarts()));
        Close([0, 0.5, 1, 0.5, 0, 0.5, 1], Factors(Schedule.CosineWaves(1)));
        Close([0, 0.5, 1, 0.5, 1, 0.5, 0], Factors(Schedule.HardRestarts(2)));
    }

    [Fact]
    public void One_cycle_holds_its_last_values_and_copes_with_the_shortest_runs()
    {
        Close([4e-7, 4e-7], Schedule.OneCycle(10).Rates(0.1, 20).Where((_, time) => time is 9 or 19), 1e-15);
        Close([1e-6], Schedule.FastAiOneCycle(8).Rates(0.1, 20).Skip(19), 1e-15);
        Close([0.1, 4e-7], Schedule.OneCycle(peakAt: 0.5).Rates(0.1, 2), 1e-12);
        Close([4e-7], Schedule.OneCycle().Rates(0.1, 1), 1e-12);
    }

    [Fact]
    public void Momentum_can_be_left_alone_and_follows_through_other_schedules()
    {
        static IEnumerable<double> Momenta(Schedule schedule) => StepsOf(schedule, 4).Select(step => step.Momentum);
        Close([0.5, 0.5, 0.5, 0.5], Momenta(Schedule.OneCycle(cycleMomentum: false)));
        Close([0.5, 0.5, 0.5, 0.5], Momenta(Schedule.Cyclic(0, 2, cycleMomentum: false)));
        Close([0.95, 0.85, 0.875, 0.925], Momenta(Schedule.FastAiOneCycle()));
        Close([0.85, 0.8, 0.85, 0.9], Momenta(Schedule.Cyclic(0, 2).StartAt(1)));
        Close([0.9, 0.9, 0.85, 0.8], Momenta(Schedule.Cyclic(0, 2).WithWarmup(1)));
    }

    [Fact]
    public void Pieces_drive_rate_momentum_and_weight_decay()
    {
        Func<double, double> pieces = Anneal.Join((0.1, Anneal.Constant(1)), (0.2, Anneal.Linear(1, 3)), (0.2, Anneal.Cosine(4, 2)), (0.2, Anneal.Exponential(1, 9)), (0.3, Anneal.Polynomial(0, 9, 2)));
        IReadOnlyList<StepRecord> steps = StepsOf(Schedule.Along(pieces).WithMomentum(Anneal.Linear(0.9, 0.8)).WithWeightDecay(Anneal.Linear(0, 0.1)), 10, rate: 0.01);
        Close([1, 1, 2, 4, 3, 1, 3, 0, 1, 4], steps.Select(step => step.LearningRate * 100));
        Close([0.85, 0.05], [steps[5].Momentum, steps[5].WeightDecay]);
    }

    [Fact]
    public void Groups_can_have_schedules_of_their_own()
    {
        Schedule schedule = Schedule.PerGroup(Schedule.Lambda(_ => 2), Schedule.Exponential(0.5)).WithWeightDecay(Anneal.Constant(0.3), 0);
        using var model = TopLevelModule.Supervised(Classifier(), Optim.Sgd(0.1).WithGroup(name => name.EndsWith("bias", StringComparison.Ordinal), learningRate: 0.4), schedule);
        new TrainLoop<SupervisedBatch>(Blobs(4), model) { Epochs = 3, Losses = CrossEntropy }.Run();
        Close([0.2, 0.3, 0.1, 0], model.Optimizer.Groups.SelectMany(group => new[] { group.LearningRate, group.WeightDecay }));
        Refused(() => schedule.Rates(1, 1, group: 2), "group 2");
    }

    [Fact]
    public void Staircases_count_epochs_and_the_others_steps()
    {
        Assert.All([Schedule.Step(1), Schedule.MultiStep([]), Schedule.Exponential(1), Schedule.Lambda(_ => 1), Schedule.Multiplicative(_ => 1)], schedule => Assert.Equal(ScheduleUnit.Epoch, schedule.Unit));
        Assert.All([Schedule.Linear(), Schedule.CosineRestarts(1), Schedule.Cyclic(0), Schedule.OneCycle(), Schedule.HardRestarts()], schedule => Assert.Equal(ScheduleUnit.Step, schedule.Unit));
    }

    [Fact]
    public void Wrong_settings_are_refused_by_name()
    {
        Refused(() => Schedule.Step(0), "size");
        Refused(() => Schedule.Exponential(double.NaN), "gamma");
        Refused(() => Schedule.MultiStep([-1]), "milestones");
        Refused(() => Schedule.CosineRestarts(2, growth: 0), "growth");
        Refused(() => Schedule.OneCycle(peakAt: 1), "peakAt");
        Refused(() => Schedule.OneCycle(startDivisor: 0), "startDivisor");
        Refused(() => Schedule.Constant().WithWarmup(-1), "length");
        Refused(() => Schedule.PerGroup(Schedule.Cosine(), Schedule.Step(1)), "steps", "epochs");
        Refused(() => Anneal.Join((0.5, Anneal.Constant(1)), (0.4, Anneal.Constant(1))), "0.9", "add up to 1");
        Refused(() => Anneal.Exponential(0, 1), "start");
        Refused(() => _ = new ReduceOnPlateau(factor: 5), "factor");
    }

    private static ReduceOnPlateau Flat(int patience) => new("watched", patience) { HigherIsBetter = false };

    private static TrainLoop<SupervisedBatch> Watching(double[] values, ReduceOnPlateau plateau, double rate = 0.1, Schedule? schedule = null, string? checkpoints = null)
    {
        var loop = new TrainLoop<SupervisedBatch>(Targets(0), OneNumber(Optim.Sgd(rate), schedule))
        {
            Epochs = values.Length,
            Losses = Mse,
            Callbacks = { plateau },
            Checkpoints = checkpoints is null ? null : new(checkpoints),
        };
        loop.Pipeline.On(LoopEvent.StepsDone, run => run.Log("watched", values[run.Epoch]));
        return loop;
    }

    private static IReadOnlyList<StepRecord> StepsOf(Schedule schedule, int epochs, double rate = 0.1)
    {
        using var model = OneNumber(Optim.Sgd(rate, momentum: 0.5), schedule);
        return new TrainLoop<SupervisedBatch>(Targets(0), model) { Epochs = epochs, Losses = Mse }.Run().History.Steps;
    }

    private static Schedule Build(string kind, double[] a) => kind switch
    {
        "step" => Schedule.Step((long)a[0], a[1]),
        "multi step" => Schedule.MultiStep(a.Skip(1).Select(time => (long)time), a[0]),
        "exponential" => Schedule.Exponential(a[0]),
        "lambda" => Schedule.Lambda(time => 1 / (time + a[0])),
        "multiplicative" => Schedule.Multiplicative(time => time / (time + a[0])),
        "linear" => Schedule.Linear((long)a[0]),
        "cosine" => Schedule.Cosine((long)a[0], a[1]),
        "restarts" => Schedule.CosineRestarts((long)a[0], (int)a[1], a[2]),
        "triangular" => Schedule.Cyclic(a[0], (long)a[1], (long)a[2]),
        "triangular2" => Schedule.Cyclic(a[0], (long)a[1], (long)a[2], cycleDecay: 0.5),
        "exp range" => Schedule.Cyclic(a[0], (long)a[1], (long)a[2], stepDecay: a[3]),
        "by cycle" => Schedule.Cyclic(a[0], (long)a[1], (long)a[2], height: (cycle, _) => 1.0 / (cycle + 1)),
        _ => Schedule.OneCycle(null, a[0], a[1], a[2], linear: a[3] == 1, lowMomentum: a[4], highMomentum: a[5]),
    };

    internal sealed record Case(string Kind, double Base, double[] Arguments, double[] Rates, double[] Momenta, double[] Values);
}
