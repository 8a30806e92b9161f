namespace TrainLoop.Trainer;

/// <summary>Describes the run in its folder once the loop has locked it and taken up its checkpoint, and keeps a checkpoint of some epochs for good.</summary>
internal sealed class KeepRun(RunFolder folder, RunManifest description, TrainingArguments arguments) : Callback, IStateful
{
    private bool _isDescribed;

    public override int Order => CallbackOrder.Checkpoint;

    public override void OnTrainStart(IRunContext run) => _isDescribed = run.Config.IsTrial;

    public override void OnStepStart(IRunContext run) => Describe();

    public override void OnTrainEnd(IRunContext run)
    {
        // A run that was over already has no step.
        if (run.Outcome != RunOutcome.Failed)
            Describe();
    }

    public override void OnEpochEnd(IRunContext run)
    {
        int epoch = run.Epoch + 1;
        if ((epoch % arguments.SaveEvery == 0 || epoch == arguments.Epochs) && !run.IsCutShort)
            run.Save(folder.Epoch(epoch));
    }

    public void SaveState(StateBag state) => state.Set("configuration", description.Configuration);

    public void LoadState(StateBag state)
    {
        // The saved configuration is for people: the current one wins.
    }

    private void Describe()
    {
        if (_isDescribed)
            return;
        _isDescribed = true;
        DurableFile.PrepareFolder(folder.Root);
        // A result says that the run is over.
        File.Delete(folder.Result);
        DurableFile.WriteText(folder.Config, description.Configuration);
        Json.Write(folder.Description, description);
    }
}
