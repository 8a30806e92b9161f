using TrainLoop.Testing;

namespace TrainLoop.Tests;

/// <summary>How a user tests a callback of their own, with nothing but the public kit.</summary>
public sealed class OwnCallbackTests
{
    [Fact]
    public void It_stops_at_the_second_rise()
    {
        var script = new ScriptedRun().WithLoss("val/loss", 3, 4, 2, 5, 1);
        TrainResult result = script.Run(new StopAfterRises(2));
        Assert.Equal(RunOutcome.Stopped, result.Outcome);
        Assert.Equal([0, 1, 1, 2], result.History["rises"]);
    }

    [Fact]
    public void The_run_still_ends_in_good_order()
    {
        var events = new EventRecorder();
        new ScriptedRun().WithLoss("val/loss", 1, 2, 3).Run(new StopAfterRises(1), events);
        Assert.Equal(2, events.Count(LoopEvent.EpochStart));
        Assert.EndsWith("EvalEnd EpochEnd TrainingOver TrainEnd!", events.ToString());
    }

    [Fact]
    public void It_keeps_the_contract()
    {
        new CallbackChecks(() => new StopAfterRises(5)).All(onlyObserves: true);
    }

    [Fact]
    public void It_keeps_the_contract_while_the_loss_rises()
    {
        var checks = new CallbackChecks<SupervisedBatch>(() => new StopAfterRises(3), setup =>
        {
            var model = TopLevelModule.Supervised(Tiny.Regressor(), Optim.Sgd(2));
            return new(Tiny.Sums(), model)
            {
                Epochs = 5,
                BatchSize = 10,
                Losses = { ["mse"] = Loss.MeanSquaredError() },
                Validation = new(Tiny.Sums(seed: 1), model),
                Checkpoints = setup.Checkpoints,
            };
        });
        checks.SurvivesResume();
    }

    [Fact]
    public void The_whole_loop_passes_a_dry_run()
    {
        TrainLoop<SupervisedBatch> loop = Tiny.Loop();
        loop.Callbacks.Add(new StopAfterRises(2));
        DryRunReport report = loop.DryRun();
        Assert.True(report.Passed, report.ToString());
    }

    private sealed class StopAfterRises(int limit) : Callback, IStatefulCallback
    {
        private int _rises;

        public override void OnEpochEnd(IRunContext run)
        {
            if (run.History["val/loss"] is [.., var before, var now] && now > before && ++_rises == limit)
                run.Stop("The validation loss keeps rising.");
            run.Log("rises", _rises);
        }

        public void Reset() => _rises = 0;

        public void SaveState(StateBag state) => state.Set("rises", _rises);

        public void LoadState(StateBag state) => _rises = state.GetInt32("rises");
    }
}
