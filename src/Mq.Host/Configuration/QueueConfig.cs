using Mq.Host.Sources;

namespace Mq.Host.Configuration;

/// <summary>One block under <c>mq.queues</c>.</summary>
internal sealed class QueueConfig
{
    /// <summary>Reads the block, and declares the queue in <paramref name="options"/>.</summary>
    public QueueConfig(Section section, MqOptions options, string? dataDir)
    {
        DataDir = dataDir;
        options.Queue(section.Name, queue => QueueKeys.Read(section, queue));
        Options = options.Queues[^1];
        Source = SourceKeys.Read(section.Child("source"), Options);
        Options.HasSource = Source is not null;
        var consumers = section.Child("consumers").Children();
        Consumers = [.. consumers.Select(consumer => ConsumerTypes.Declare(consumer, this))];
    }

    public string Name => Options.Name;

    public QueueOptions Options { get; }

    /// <summary>The host's data folder; null for the memory store.</summary>
    public string? DataDir { get; }

    public FileSource? Source { get; }

    public IReadOnlyList<ConsumerKeys> Consumers { get; }
}
