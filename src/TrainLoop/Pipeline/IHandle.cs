namespace TrainLoop.Callbacks;

/// <summary>A callback that hears an event of your own, sent with <see cref="IRunContext.Raise"/>.</summary>
public interface IHandle<in TEvent>
{
    /// <summary>Called in the order of the callbacks.</summary>
    void Handle(IRunContext run, TEvent payload);
}
