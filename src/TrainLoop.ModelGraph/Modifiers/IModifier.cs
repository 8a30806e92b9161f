namespace TrainLoop.ModelGraph;

/// <summary>Wraps the function of a node or a model, and may change its signature. <see cref="Modifiers"/> has ready-made ones.</summary>
public interface IModifier
{
    /// <summary>The name and arguments shown in descriptions; by default, the type's name.</summary>
    string Description => Names.Of(GetType());

    /// <summary>The wrapped function. This is called when the node or model is built, so it is the place to reject what does not fit.</summary>
    Callable Apply(Callable inner);
}
