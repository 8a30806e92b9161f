namespace TrainLoop.Trainer;

/// <summary>Describes the run in its folder once the loop has locked it, and keeps a checkpoint of some epochs for good.</summary>
internal sealed class KeepRun(RunFolder folder, RunDescription description, TrainingArguments arguments) : Callback, IStateful
{
    public override int Order => CallbackOrder.Checkpoint;

    public override void OnTrainStart(IRunContext run)
    {
        if (run.Config.IsTrial)
            return;
        DurableFile.PrepareFolder(folder.Root);
        // A result says that the run is over.
        File.Delete(folder.Result);
        DurableFile.WriteText(folder.Config, description.Configuration);
        Json.Write(folder.Description, description);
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
}
