using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>
/// The requests of one session that have no reply yet. A request may rightly wait for ever, so none has a timeout here:
/// each gets its reply, or the session ends.
/// </summary>
internal sealed class RemoteCalls(Outbox outbox, string node)
{
    private readonly Lock _lock = new();
    private readonly Dictionary<long, (long Run, TaskCompletionSource<Reply> Reply)> _unanswered = [];
    private long _lastId;
    private bool _hasEnded;

    public (long Id, Task<Reply> Reply) Send(long run, RemoteCall call)
    {
        var reply = new TaskCompletionSource<Reply>(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_lock)
        {
            if (_hasEnded)
                throw new MqException(MqError.Unavailable, $"The node {node} does not answer. Nothing was stored.");
            var id = ++_lastId;
            _unanswered.Add(id, (run, reply));
            outbox.Add(new Request(id, run, call));
            return (id, reply.Task);
        }
    }

    public void Abandon(long id) => outbox.Add(new Abandon(id));

    public void AbandonAll(long run)
    {
        lock (_lock)
        {
            foreach (var (id, _) in _unanswered.Where(request => request.Value.Run == run))
                Abandon(id);
        }
    }

    public void Complete(Reply reply)
    {
        lock (_lock)
        {
            if (_unanswered.Remove(reply.Id, out var request))
                request.Reply.SetResult(reply);
        }
    }

    public void EndAll()
    {
        var reason =
            $"The node {node} did not answer, so the outcome is unknown; repeat a publish with a de-duplication key.";
        lock (_lock)
        {
            _hasEnded = true;
            foreach (var (id, request) in _unanswered)
                request.Reply.SetResult(new Refused(id, MqError.OutcomeUnknown, reason));
            _unanswered.Clear();
        }
    }
}
