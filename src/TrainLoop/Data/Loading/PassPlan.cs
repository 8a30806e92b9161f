namespace TrainLoop;

/// <summary>The batches that a sampler chose for its latest pass.</summary>
internal sealed class PassPlan
{
    public int Pass { get; set; } = -1;

    public long[][] Batches { get; set; } = [];

    public void SaveState(StateBag state)
    {
        state.Set("pass", Pass);
        state.SetInt64s("sizes", Array.ConvertAll(Batches, batch => batch.LongLength));
        state.SetInt64s("indices", [.. Batches.SelectMany(batch => batch)]);
    }

    public void LoadState(StateBag state)
    {
        Pass = state.Contains("pass") ? state.GetInt32("pass") : -1;
        if (Pass < 0)
            return;
        (long[] indices, int end) = (state.GetInt64s("indices"), 0);
        Batches = Array.ConvertAll(state.GetInt64s("sizes"), size => indices[end..(end += (int)size)]);
    }
}
