using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>One run of a partition on another node, as one session reaches it.</summary>
internal sealed class RemotePartition(RemoteCalls calls, long run) : IPartitionOwner
{
    private volatile bool _hasLeft;

    public bool HasLeft => _hasLeft;

    public void OnLeft() => _hasLeft = true;

    /// <summary>
    /// Ends the waits of this node's requests there. Each still gets a reply that says what became of it.
    /// </summary>
    public void AbandonAll() => calls.AbandonAll(run);

    public async Task<T> CallAsync<T>(RemoteCall call, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        var (id, replied) = calls.Send(run, call);
        Reply reply;
        using (cancellationToken.Register(() => calls.Abandon(id)))
            reply = await replied.ConfigureAwait(false);
        if (reply.HasLeft)
            OnLeft();
        return reply switch
        {
            Accepted accepted => (T)accepted.Receipts,
            Answered answered => WireJson.Read<T>(answered.Json),
            Refused refused => throw new MqException(refused.Error, refused.Reason),
            _ when cancellationToken.IsCancellationRequested => throw new OperationCanceledException(cancellationToken),
            _ => throw new MqException(MqError.Unavailable, "This node is stopping. Nothing was stored."),
        };
    }
}
