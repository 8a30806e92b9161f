using TrainLoop.Testing;

namespace TrainLoop.Tests;

/// <summary>Examples and claims of docs/callbacks.md.</summary>
public sealed class CallbackManualTests
{
    [Fact]
    public void A_callback_can_reweigh_each_item_s_loss()
    {
        TrainLoop<SupervisedBatch> loop = new(Targets(1, 3), OneNumber())
        {
            Losses = { ["squares"] = Loss.Of<SupervisedBatch>(batch => (batch.Output - batch.Target).square()) },
            Callbacks = { new CapLosses(5) },
        };
        Assert.Equal([(1 + 5) / 2.0], loop.Run().History["train/loss"]);
        new CallbackChecks(() => new CapLosses(1)).All();
    }

    [Fact]
    public void The_page_names_every_hook_and_every_member_of_the_context()
    {
        string page = File.ReadAllText(Repository.PathOf("docs/callbacks.md"));
        Type[] types = [typeof(ICallback<>), typeof(IRunContext), typeof(IAdjustsLoss<>), typeof(IAdjustsForward<>)];
        Assert.All(types.SelectMany(type => type.GetMembers()).Where(member => !member.Name.Contains('_')), member => Assert.Matches($@"(`|\s(?=On)){member.Name}\b", page));
    }

    private sealed class CapLosses(double cap) : Callback, IAdjustsLoss<IMiniBatch>
    {
        public Tensor AdjustLoss(IRunContext run, string name, IMiniBatch batch, Func<Tensor> compute) =>
            run.Phase == Phase.Train ? compute().clamp_max(cap) : compute();
    }
}
