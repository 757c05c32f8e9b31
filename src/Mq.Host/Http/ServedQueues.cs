using Mq.Host.Configuration;
using Mq.Host.Wire;

namespace Mq.Host.Http;

/// <summary>The queues behind the routes. The server listens before they have recovered, and refuses requests until then.</summary>
internal sealed class ServedQueues(HostConfig config)
{
    private readonly Dictionary<string, int> _maxMessageSizes = config.Options.Queues.ToDictionary(
        q => q.Name,
        q => q.MaxMessageSize
    );
    private volatile MessageQueues? _queues;

    public MessageQueues All =>
        _queues
        ?? throw new MqException(MqError.Unavailable, "The host is still recovering its queues. Try again shortly.");

    public MessageQueue this[string name] => All[name];

    public void Open(MessageQueues queues) => _queues = queues;

    public int MaxMessageSize(MessageQueue queue) => _maxMessageSizes[queue.Name];

    public async Task<QueueAnswer> StatusAsync(MessageQueue queue, CancellationToken cancellation) =>
        QueueAnswer.Of(await queue.GetStatusAsync(cancellation), config.SourceOf(queue.Name)?.Note);
}
