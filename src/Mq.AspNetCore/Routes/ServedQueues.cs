using Microsoft.Extensions.Hosting;
using Mq.Client.Wire;
using Mq.Cluster;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// The queues behind the routes. The server may listen before they have recovered, and refuses requests until then.
/// </summary>
internal sealed class ServedQueues
{
    /// <summary>On a node, a request may be waiting for a partition that is moving, and that takes a moment.</summary>
    public static readonly TimeSpan GraceForMoves = TimeSpan.FromSeconds(2);

    private readonly CancellationToken _endOfWaits;
    private readonly Func<string, string?> _sourceNoteOf = _ => null;
    private readonly MessageQueues? _applicationQueues;
    private volatile MessageQueues? _queues;

    /// <summary>The host's queues, which are served once it calls <see cref="Open"/>.</summary>
    /// <param name="sourceNoteOf">Gives a line to show with a queue's status, or null.</param>
    public ServedQueues(Func<string, string?> sourceNoteOf) => _sourceNoteOf = sourceNoteOf;

    /// <summary>An application's queues, which are served once they are ready or the application has started.</summary>
    public ServedQueues(MessageQueues queues, IHostApplicationLifetime lifetime)
    {
        _applicationQueues = queues;
        Stopping = lifetime.ApplicationStopping;
        var waits = new CancellationTokenSource();
        _endOfWaits = waits.Token;
        Stopping.Register(() =>
        {
            if (queues.Placement is null)
                waits.Cancel();
            else
                waits.CancelAfter(GraceForMoves);
        });
        lifetime.ApplicationStarted.Register(() => Open(queues));
    }

    /// <summary>
    /// Cancelled when requests must stop waiting. The host never cancels it: it stops its queues before its server,
    /// and they answer whoever waits.
    /// </summary>
    public CancellationToken Stopping { get; }

    /// <summary>The host still serves, but is about to stop, and wants no more traffic.</summary>
    public bool IsWithdrawn { get; set; }

    public MessageQueues All => _queues ?? OpenIfReady();

    public MessageQueue this[string name] => All[name];

    /// <summary>Null unless the queues are in a cluster.</summary>
    public ClusterStatus? ClusterStatus => All.Placement?.Status();

    /// <summary>The queues that have messages and are not declared. Null if there are none.</summary>
    public IReadOnlyList<StrandedQueue>? Stranded => All.Stranded.Count > 0 ? All.Stranded : null;

    /// <summary>Null if there is no such queue, or if it is not served yet.</summary>
    public MessageQueue? Find(string? name) => _queues?.FirstOrDefault(queue => queue.Name == name);

    /// <summary>Starts serving, once the queues have recovered.</summary>
    public void Open(MessageQueues queues) => _queues = queues;

    /// <summary>Every route that can wait in a queue does so with this timeout and token.</summary>
    public StoppableWait BeginWait(TimeSpan? timeout, CancellationToken aborted) => new(timeout, aborted, _endOfWaits);

    public async Task<QueueAnswer> StatusAsync(MessageQueue queue, CancellationToken cancellation)
    {
        var status = await queue.GetStatusAsync(cancellation);
        return QueueAnswer.Of(status, _sourceNoteOf(queue.Name));
    }

    private MessageQueues OpenIfReady()
    {
        if (_applicationQueues is null || _applicationQueues.Any(queue => queue.Problem is not null))
            throw new MqException(MqError.Unavailable, "The host is still recovering its queues. Try again shortly.");
        Open(_applicationQueues);
        return _applicationQueues;
    }
}
