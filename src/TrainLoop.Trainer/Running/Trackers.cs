namespace TrainLoop.Trainer;

internal static class Trackers
{
    public static ICallback<SupervisedBatch>[] From(TrainerConfig config) => config is null ? [] : [];
}
