namespace TrainLoop;

/// <summary>The training loop. All that it needs to carry on from any step is in the model's progress and the loop's totals.</summary>
internal sealed class TrainingRun<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    // A run that is counted in steps would never end if callbacks skipped all of them.
    private const int MaxEpochsWithoutStep = 100;

    private readonly TrainLoop<TBatch> _loop;
    private readonly RunContext<TBatch> _run;
    private readonly TrainingEpochs<TBatch> _epochs;

    public TrainingRun(TrainLoop<TBatch> loop) => (_loop, _run, _epochs) = (loop, loop.Context, new(loop));

    private TrainingProgress Progress => _loop.Model.Progress;

    private RunSaver<TBatch> Saver => _epochs.Saver;

    // An epoch that an earlier, shorter run cut off is not finished yet.
    private bool IsFinished => Progress.Stage == EpochStage.Start
        && (_loop.Steps is null ? Progress.Epoch - (Progress.CutAtIteration is null ? 0 : 1) >= _loop.Epochs : Progress.Step >= _loop.Steps);

    public RunOutcome Run()
    {
        DateTimeOffset start = _loop.Memory.FirstStart ?? _run.Config.StartTime;
        _run.StartedAt(_run.World.Gather([start], "the start time")[0]);
        Saver.Open(hasRunBefore: _loop.Memory.FirstStart is not null);
        RunOutcome outcome = _run.RunBetween(LoopEvent.TrainStart, TrainAndTest, LoopEvent.TrainEnd);
        Saver.Flush();
        return outcome;
    }

    public void Dispose() => _epochs.Dispose();

    private void TrainAndTest()
    {
        var evaluations = new RunEvaluations<TBatch>(_loop);
        try
        {
            Saver.FinishResuming();
            _loop.Memory.FirstStart = _run.Config.StartTime;
            if (_loop.SkipTraining)
                evaluations.Validate();
            else
                Train();
        }
        catch (StopTrainingException)
        {
            EndTraining();
            throw;
        }
        catch
        {
            Saver.AfterFailure();
            throw;
        }

        EndTraining();
        evaluations.Test();
    }

    private void Train()
    {
        if (IsFinished && !Saver.IsResumed)
            Warn(Invariant($"The model has been trained for {Progress.Epoch} epochs and {Progress.Step} steps already, so this run has nothing to do. Epochs and Steps are totals: raise them, or load with weightsOnly to count from 0."));
        try
        {
            for (int idle = 0; !IsFinished && _run.StopReason is null;)
            {
                long stepsBefore = Progress.Step;
                _epochs.RunNext();
                idle = Progress.Step > stepsBefore || _loop.Steps is null ? 0 : idle + 1;
                if (idle == MaxEpochsWithoutStep)
                    _run.Stop(Invariant($"Every step of {idle} epochs was skipped, so the run would never reach {_loop.Steps} steps."));
            }
        }
        catch (StopTrainingException stop)
        {
            _run.Stop(stop.Message);
            Saver.AfterTraining(isAbrupt: true);
            throw;
        }
        catch (Interrupted)
        {
            Saver.AfterTraining();
            throw;
        }
        catch (OperationCanceledException error) when (_run.IsCancellation(error) && _loop.Checkpoints is not null)
        {
            Warn("Your code threw the cancellation in the middle of a step or an event, so the run could not be saved there. Leave the token to the loop.");
            throw;
        }

        Saver.AfterTraining();
    }

    private void EndTraining()
    {
        _run.OpenEpoch ??= Math.Max(0, Progress.Epoch - (Progress.Stage == EpochStage.Start ? 1 : 0));
        _run.Fire(LoopEvent.TrainingOver);
        _run.World.Realign(_run.Model);
    }
}
