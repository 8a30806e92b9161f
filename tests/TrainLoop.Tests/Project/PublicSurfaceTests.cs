using System.Reflection;

namespace TrainLoop.Tests;

public sealed class PublicSurfaceTests
{
    [Fact]
    public void No_public_name_collides_with_one_that_users_import()
    {
        string[] namespaces = ["System", "System.IO", "System.Linq", "System.Threading", "System.Threading.Tasks", "System.Collections.Generic", "System.Net.Http", "TorchSharp", "TorchSharp.Modules"];
        Assembly[] assemblies = [typeof(object).Assembly, typeof(Console).Assembly, typeof(Enumerable).Assembly, typeof(Stack<>).Assembly, typeof(HttpClient).Assembly, typeof(torch).Assembly];
        IEnumerable<string> taken = assemblies.SelectMany(assembly => assembly.GetExportedTypes()).Where(type => !type.IsNested && namespaces.Contains(type.Namespace))
            .Concat<MemberInfo>([.. typeof(torch).GetMembers(), .. typeof(nn).GetMembers()]).Select(member => member.Name).Append("TrainLoop");

        Assert.Empty(typeof(History).Assembly.GetExportedTypes().Select(type => type.Name).Intersect(taken));
    }

    [Fact]
    public void A_callback_can_be_tested_against_a_fake_with_five_members()
    {
        var run = new FakeRun { Progress = new() { Epoch = 4 } };
        run.Log("val/score", double.NaN);

        new TerminateOnNaN("val/score").OnEpochEnd(run);

        Assert.Equal("'val/score' is NaN in epoch 5.", run.Reason);
        Refused(((IRunContext)run).SkipBatch, "FakeRun", "SkipBatch");
    }

    private sealed class FakeRun : IRunContext
    {
        public TrainingProgress Progress { get; init; } = new();
        public nn.Module Model { get; } = nn.Identity();
        public History History { get; } = new();
        public string? Reason { get; private set; }
        public void Log(string name, double value) => History.Record(name, value);
        public void Stop(string reason) => Reason = reason;
    }
}
