using Mq.Client.Wire;
using Mq.Cluster;

namespace Mq.AspNetCore.Routes;

/// <summary>The queues behind the routes. The server listens before they have recovered, and refuses requests until then.</summary>
/// <param name="options">The queues as declared.</param>
/// <param name="noteOf">Gives a line to show with a queue's status, or null.</param>
internal sealed class ServedQueues(MqOptions options, Func<string, string?> noteOf)
{
    private readonly Dictionary<string, int> _maxMessageSizes = options.Queues.ToDictionary(
        q => q.Name,
        q => q.MaxMessageSize
    );
    private volatile MessageQueues? _queues;

    public MessageQueues All =>
        _queues
        ?? throw new MqException(MqError.Unavailable, "The host is still recovering its queues. Try again shortly.");

    public MessageQueue this[string name] => All[name];

    /// <summary>Null unless the queues are in a cluster.</summary>
    public ClusterStatus? ClusterStatus => All.Placement?.Status();

    public void Open(MessageQueues queues) => _queues = queues;

    public int MaxMessageSize(MessageQueue queue) => _maxMessageSizes[queue.Name];

    public async Task<QueueAnswer> StatusAsync(MessageQueue queue, CancellationToken cancellation) =>
        QueueAnswer.Of(await queue.GetStatusAsync(cancellation), noteOf(queue.Name));
}
