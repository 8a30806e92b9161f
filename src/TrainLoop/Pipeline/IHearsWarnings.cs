namespace TrainLoop;

/// <summary>A callback that takes the library's warnings during a run, in place of standard error.</summary>
internal interface IHearsWarnings
{
    void Hear(string warning);
}
