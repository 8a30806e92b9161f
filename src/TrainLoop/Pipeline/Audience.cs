namespace TrainLoop;

/// <summary>The callbacks that hear a phase: the running loop's, those of an evaluation loop inside it, and our own helpers.</summary>
internal sealed class Audience<TBatch>(CallbackPipeline<TBatch> host, CallbackPipeline<TBatch>? guest = null, params ICallback<TBatch>[] helpers)
    where TBatch : class, IMiniBatch
{
    private ICallback<TBatch>[] _members = [];
    private (int, int?, IProcessGroup)? _versions;
    private IAdjustsLoss<TBatch>[] _lossAdjusters = [];
    private IAdjustsForward<TBatch>[] _forwardAdjusters = [];

    public IAdjustsForward<TBatch>[] ForwardAdjusters => Members.Length == 0 ? [] : _forwardAdjusters;

    public IAdjustsLoss<TBatch>[] LossAdjusters => Members.Length == 0 ? [] : _lossAdjusters;

    /// <summary>A snapshot in running order.</summary>
    public ICallback<TBatch>[] Members
    {
        get
        {
            if (_versions != (host.Version, guest?.Version, host.World))
            {
                _versions = (host.Version, guest?.Version, host.World);
                _members = [.. (guest?.AsEnumerable() ?? []).Concat(host.InRunningOrder()).Concat(helpers).Distinct<ICallback<TBatch>>(ReferenceEqualityComparer.Instance)
                    .Where(callback => !host.IsSuspended(callback) && guest?.IsSuspended(callback) != true && callback.RunOn.Includes(host.World))
                    .OrderBy(callback => callback.Order)];
                (_lossAdjusters, _forwardAdjusters) = ([.. _members.OfType<IAdjustsLoss<TBatch>>()], [.. _members.OfType<IAdjustsForward<TBatch>>()]);
            }

            return _members;
        }
    }
}
