using Mq.Client.Wire;
using Mq.Cluster;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// The queues behind the routes. The server listens before they have recovered, and refuses requests until then.
/// </summary>
/// <param name="options">The queues as declared.</param>
/// <param name="sourceNoteOf">Gives a line to show with a queue's status, or null.</param>
internal sealed class ServedQueues(MqOptions options, Func<string, string?> sourceNoteOf)
{
    private readonly Dictionary<string, int> _maxMessageSizes = options.Queues.ToDictionary(
        queue => queue.Name,
        queue => queue.MaxMessageSize
    );
    private volatile MessageQueues? _queues;

    public MessageQueues All =>
        _queues
        ?? throw new MqException(MqError.Unavailable, "The host is still recovering its queues. Try again shortly.");

    public MessageQueue this[string name] => All[name];

    /// <summary>Null unless the queues are in a cluster.</summary>
    public ClusterStatus? ClusterStatus => All.Placement?.Status();

    /// <summary>The queues that have messages and are not declared. Null if there are none.</summary>
    public IReadOnlyList<StrandedQueue>? Stranded => All.Stranded.Count > 0 ? All.Stranded : null;

    /// <summary>Starts serving, once the queues have recovered.</summary>
    public void Open(MessageQueues queues) => _queues = queues;

    public int MaxMessageSize(MessageQueue queue) => _maxMessageSizes[queue.Name];

    public async Task<QueueAnswer> StatusAsync(MessageQueue queue, CancellationToken cancellation)
    {
        var status = await queue.GetStatusAsync(cancellation);
        return QueueAnswer.Of(status, sourceNoteOf(queue.Name));
    }
}
