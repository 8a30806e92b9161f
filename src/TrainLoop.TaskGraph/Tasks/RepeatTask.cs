namespace TrainLoop.TaskGraph;

internal sealed class RepeatTask : GraphTask
{
    private readonly GraphTask[] _tasks;
    private readonly long _times, _passLength;

    public RepeatTask(IEnumerable<GraphTask> tasks, int times)
    {
        ArgumentNullException.ThrowIfNull(tasks);
        (_tasks, _times) = ([.. tasks], (long)Require.NotNegative(times));
        if (_tasks.Contains(null))
            throw new ArgumentException("One of the tasks is null.", nameof(tasks));
        _passLength = _tasks.Sum(task => task.Length);
        Length = checked(_passLength * _times);
    }

    public string List => $"[{string.Join(", ", _tasks.AsEnumerable())}]";

    internal override long Length { get; }

    public override string ToString() => Invariant($"Repeat({List}, {_times})");

    internal override GraphTask At(long position)
    {
        int index = 0;
        for (position %= _passLength; position >= _tasks[index].Length; index++)
            position -= _tasks[index].Length;
        return _tasks[index].At(position);
    }

    internal override IEnumerable<(GraphTask Task, long Times)> Plain(long times) => _tasks.SelectMany(task => task.Plain(checked(times * _times)));
}
