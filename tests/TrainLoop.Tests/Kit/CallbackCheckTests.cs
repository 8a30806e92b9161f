using TrainLoop.Testing;

namespace TrainLoop.Tests;

/// <summary>Each check finds a faulty callback, and says what to mend.</summary>
public sealed class CallbackCheckTests
{
    [Fact]
    public void Unseeded_randomness_is_found_unless_ignored()
    {
        static ICallback<SupervisedBatch> Noisy() => At(LoopEvent.EpochEnd, run => run.Log("noise", Random.Shared.NextDouble()));

        Fails(new CallbackChecks(Noisy).IsRepeatable, "OnEpochEnd is not repeatable", "'noise' at step 3", "run.RandomFor");
        new CallbackChecks(Noisy) { Ignore = name => name == "noise" }.IsRepeatable();
    }

    [Fact]
    public void One_object_for_all_runs_is_refused_since_it_would_hide_unsaved_state()
    {
        var shared = new Counter((_, _) => { });
        Refused(new CallbackChecks(() => shared).SurvivesResume, "the same Counter twice");
    }

    [Fact]
    public void State_that_is_not_saved_is_found_in_history_weights_and_results()
    {
        static CallbackChecks Counting(Action<IRunContext, int> use) => new(() => new Counter(use));

        Fails(Counting((run, count) => run.Log("count", count)).SurvivesResume, "Counter does not survive a resume", "'count' at step 8 was 1 instead of 8", "IStatefulCallback");
        Fails(Counting((run, count) => run.Optimizer.Groups[0].LearningRate = 0.1 / count).SurvivesResume, "the weights after batch 9 changed");
        Fails(new CallbackChecks(() => new Counter((_, _) => { })) { Result = callback => ((Counter)callback).Count }.SurvivesResume, "its result was 5 instead of 12");
    }

    [Fact]
    public void State_that_lives_only_within_one_epoch_is_found()
    {
        static ICallback<SupervisedBatch> Remembering()
        {
            bool sawFirstStep = false;
            return At(LoopEvent.StepEnd, run => run.Log("saw", (sawFirstStep |= run.Progress.Step == 1) && run.Progress.Step == 2 ? 1 : 0));
        }

        Fails(new CallbackChecks(Remembering).SurvivesResume, "'saw' at step 2 was 0 instead of 1");
    }

    [Fact]
    public void Keeping_a_tensor_of_the_checkpoint_is_found() => Fails(new CallbackChecks(() => new KeepsLoaded()).SurvivesResume, "KeepsLoaded uses a tensor that has been disposed", "clone");

    [Fact]
    public void Leaks_are_found()
    {
        List<Tensor> hoard = [];
        Fails(new CallbackChecks(() => At(LoopEvent.StepEnd, run => hoard.Add(run.Keep(ones(1))))).LeaksNoTensor, "3 more are alive after each epoch", "run.Keep");
        Fails(new CallbackChecks(() => At(LoopEvent.EpochEnd, _ => ones(1))).LeaksNoTensor, "1 more", "NewDisposeScope");
        Refused(new CallbackChecks(() => At(LoopEvent.EpochEnd, run => run.Stop("enough"))).LeaksNoTensor, "needs 3 epochs");
    }

    [Fact]
    public void An_observer_that_disturbs_training_is_found()
    {
        Fails(new CallbackChecks(() => At(LoopEvent.BatchStart, _ => rand(1))).ChangesNoWeight, "does not only observe", "after batch 1", "not from libtorch");
        Fails(new CallbackChecks(() => At(LoopEvent.BatchEnd, run => run.Forward(run.Batch!))).ChangesNoWeight, "evaluation mode");
        Fails(new CallbackChecks(() => At(LoopEvent.TrainEnd, run => run.Model.parameters().First().detach().zero_())).ChangesNoWeight, "at the end");
    }

    [Fact]
    public void Callbacks_that_save_or_stop_pass()
    {
        new CallbackChecks(folder => new LatestSaver(folder, "m{step}")).All(onlyObserves: true);
        new CallbackChecks(() => At(LoopEvent.BatchEnd, run => Array.ForEach(run.Progress.Step == 7 ? ["enough"] : Array.Empty<string>(), run.Stop))).All(onlyObserves: true);
    }

    [Fact]
    public void A_faulty_loop_is_not_blamed_on_the_callback()
    {
        static TrainLoop<SupervisedBatch> Unseeded(CheckSetup setup)
        {
            TrainLoop<SupervisedBatch> loop = Tiny.Loop(setup.Checkpoints);
            loop.Losses["noise"] = Loss.Of<SupervisedBatch>(batch => batch.Output.mean() * Random.Shared.NextDouble());
            return loop;
        }

        var checks = new CallbackChecks<SupervisedBatch>(_ => new EventRecorder(), Unseeded);
        Fails(checks.IsRepeatable, "Even without the callback");
        Fails(checks.ChangesNoWeight, "Even without the callback");
        Refused(new CallbackChecks<SupervisedBatch>(_ => new EventRecorder(), _ => Tiny.Loop()).SurvivesResume, "setup.Checkpoints");
    }

    internal static void Fails(Action check, params string[] words)
    {
        string message = Assert.Throws<CheckFailedException>(check).Message;
        Assert.All(words, word => Assert.True(message.Contains(word, StringComparison.Ordinal), $"No '{word}' in: {message}"));
    }

    private static DelegateCallback At(LoopEvent loopEvent, Action<IRunContext> action) => new(loopEvent, action, CallbackOrder.Default);

    private sealed class Counter(Action<IRunContext, int> use) : Callback
    {
        public int Count { get; private set; }

        public override void OnStepEnd(IRunContext run) => use(run, ++Count);
    }

    private sealed class KeepsLoaded : Callback, IStateful
    {
        private Tensor _steps = zeros(1);

        public override void OnStepEnd(IRunContext run) => _steps.add_(ones(1));

        public void SaveState(StateBag state) => state.Set("steps", _steps);

        public void LoadState(StateBag state) => _steps = state.GetTensor("steps");
    }
}
