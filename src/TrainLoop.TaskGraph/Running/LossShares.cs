namespace TrainLoop.TaskGraph;

/// <summary>
/// How much each iteration of a step counts for each loss. Iterations cannot be counted ahead as in a loop, so gradients are
/// divided by the items of the first, and corrected at the end. Losses that seem to count the same things share a slot, which
/// saves them a backward pass each: those that start with equal numbers of items and have no <see cref="LossNode.ItemCount"/> of their own.
/// </summary>
/// <param name="losses">The task's loss nodes, whose positions are the kinds of their terms.</param>
internal sealed class LossShares(LossNode[] losses)
{
    private readonly List<Slot> _slots = [];
    private readonly int?[] _slotOf = new int?[losses.Length];
    private int _iterations;

    public int SlotCount => _slots.Count;

    /// <summary>Losses that share a slot and have turned out to count different things.</summary>
    public IEnumerable<string> Approximated => _slots.Where(slot => slot.IsUneven).SelectMany(slot => slot.Kinds).Select(kind => losses[kind].Name);

    /// <param name="items">Each loss's items in the next iteration, over all ranks.</param>
    public void Add(long[] items)
    {
        _iterations++;
        int known = _slots.Count;
        for (int kind = 0; kind < items.Length; kind++)
        {
            if (items[kind] > 0 && _slotOf[kind] is null)
                Place(kind, items[kind], known);
        }

        foreach (Slot slot in _slots)
        {
            slot.Latest = slot.Kinds.Max(kind => items[kind]);
            slot.Total += slot.Latest;
            slot.IsUneven |= slot.Kinds.Exists(kind => items[kind] != slot.Latest);
        }
    }

    public int SlotOf(int kind) => _slotOf[kind]!.Value;

    /// <summary>The factor of a loss in the latest iteration.</summary>
    public double WeightOf(int kind) => (double)_slots[SlotOf(kind)].Latest / _slots[SlotOf(kind)].First;

    /// <summary>What turns a slot's sum into its mean. Without losses, gradients are the nodes' own work, and every iteration counts the same.</summary>
    public double CorrectionOf(int slot) => losses.Length == 0 ? 1.0 / _iterations : _slots.Count == 0 ? 1 : (double)_slots[slot].First / _slots[slot].Total;

    private void Place(int kind, long items, int firstNew)
    {
        int index = _slots.FindIndex(firstNew, slot => slot.First == items && losses[slot.Kinds[0]].ItemCount == losses[kind].ItemCount);
        if (index < 0)
            _slots.Add(new(items));
        _slotOf[kind] = index < 0 ? _slots.Count - 1 : index;
        _slots[SlotOf(kind)].Kinds.Add(kind);
    }

    private sealed record Slot(long First)
    {
        public List<int> Kinds { get; } = [];

        public long Latest { get; set; }

        public long Total { get; set; }

        public bool IsUneven { get; set; }
    }
}
